// Preloaded into every child. The channel closes however the parent ends, so no child outlives it,
// and an ordinary exit lets V8 write its CPU profile.
process.on('disconnect', () => process.exit());
