// A load generator on bare sockets, so that it leaves a small machine's time to the server.
import { connect } from 'node:net';

function keepAsking(port, nextPath, end, latencies) {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: '127.0.0.1', port, noDelay: true }).setEncoding('latin1');
    let received;
    let sentAt;
    function ask() {
      received = '';
      sentAt = performance.now();
      socket.write(`GET ${nextPath()} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n`);
    }
    socket.on('data', (chunk) => {
      received += chunk;
      const bodyAt = received.indexOf('\r\n\r\n') + 4;
      if (bodyAt < 4) return;
      if (!received.startsWith('HTTP/1.1 200')) return socket.destroy(new Error(received));
      if (received.length < bodyAt + Number(/content-length: (\d+)/i.exec(received)[1])) return;
      const now = performance.now();
      latencies.push(now - sentAt);
      if (now < end) return ask();
      resolve();
      socket.destroy();
    });
    socket.setTimeout(30_000, () => socket.destroy(new Error('The server did not answer')));
    socket.on('connect', ask).on('error', reject);
    socket.on('close', () => reject(new Error('The server closed a connection')));
  });
}

/** Each connection sends its next request when the last is answered. Anything but a 200 rejects. */
export async function applyLoad({ port, nextPath, connections, ms }) {
  const latencies = [];
  const start = performance.now();
  await Promise.all(
    Array.from({ length: connections }, () => keepAsking(port, nextPath, start + ms, latencies)),
  );
  const requests = latencies.length;
  const perSecond = (requests * 1000) / (performance.now() - start);
  latencies.sort((a, b) => a - b);
  return { requests, perSecond, p50: latencies[requests >> 1], p99: latencies[Math.floor(requests * 0.99)] };
}
