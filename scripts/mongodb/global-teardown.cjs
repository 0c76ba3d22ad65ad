module.exports = () => globalThis.mongodb?.stop();
