const before = { ...process.env };

afterEach(() => {
  for (const name of Object.keys(process.env)) if (!(name in before)) delete process.env[name];
  Object.assign(process.env, before);
});

/** Sets variables until the end of the test. Whatever else the test puts in the environment goes too. */
export function setEnvironment(variables: Record<string, string>) {
  Object.assign(process.env, variables);
}
