// ESLint keeps the order of the layers and of the engine's parts. This finds the circles within them.
module.exports = {
  forbidden: [{ name: 'no-circular', severity: 'error', from: {}, to: { circular: true } }],
  // Type imports count too.
  options: { tsPreCompilationDeps: true, includeOnly: '^src/' },
};
