// Records the public API as it is built now.
import { writeFileSync } from 'node:fs';
import { describeApi, reportPath } from './api-report.mjs';

writeFileSync(reportPath, describeApi());
