// A contender's process. The first message sets a probe up, and each later one takes a sample.
let sample;

process.on('message', async ({ probe, spec }) => {
  try {
    if (probe) sample = await (await import(`../probes/${probe}.mjs`)).setUp(spec);
    process.send({ result: probe ? undefined : await sample() });
  } catch (error) {
    process.send({ error: error.stack });
  }
});
