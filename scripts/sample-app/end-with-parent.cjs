// Preloaded into a forked process, so that it never outlives the one that started it.
process.once('disconnect', () => process.exit(1));
process.channel?.unref();
