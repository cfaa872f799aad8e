// node held.js PORT WORK_RATE FILE_RATE SECONDS: open-loop load over 400 kept-alive connections.
// A request is timed from when it was due. The first quarter of the time is left out.
const http = require('http');

const CONNECTIONS = 400;
const DEADLINE_MS = 5000;
const [port, workRate, fileRate, seconds] = process.argv.slice(2).map(Number);
const agent = new http.Agent({
  keepAlive: true, maxSockets: CONNECTIONS, maxFreeSockets: CONNECTIONS, scheduling: 'fifo',
});
const FILE = '/file?wait/1ms';

const ask = (path) => new Promise((resolve) => {
  http.get({ host: '127.0.0.1', port, path, agent }, (reply) => {
    reply.resume().on('end', () => resolve(reply.statusCode));
  }).on('error', () => resolve(0));
});

function offer(path, rate, start) {
  const outcomes = [];
  let due = 0;
  const arrive = () => {
    for (; due <= performance.now() - start; due -= 1000 * Math.log(1 - Math.random()) / rate) {
      if (due >= seconds * 1000) return;
      const outcome = { due };
      outcomes.push(outcome);
      ask(path).then((status) => Object.assign(outcome, { status, end: performance.now() - start }));
    }
    setTimeout(arrive, 1);
  };
  arrive();
  return outcomes;
}

function summarise(outcomes) {
  const from = seconds * 250;
  const counted = outcomes.filter((o) => o.due >= from);
  const good = (o) => o.status === 200 && o.end - o.due <= DEADLINE_MS;
  const times = counted.filter(good).map((o) => o.end - o.due).sort((a, b) => a - b);
  const shed = counted.filter((o) => o.status === 503).length;
  return {
    offered: counted.length,
    shed,
    failed: counted.length - times.length - shed,
    rate: outcomes.filter((o) => good(o) && o.end >= from && o.end < seconds * 1000).length
      / (0.75 * seconds),
    p99_ms: times[Math.floor(0.99 * times.length)] ?? null,
  };
}

(async () => {
  await Promise.all(Array.from({ length: CONNECTIONS }, () => ask('/file?wait/100ms')));
  const start = performance.now();
  const work = offer('/work', workRate, start);
  const file = offer(FILE, fileRate, start);
  setInterval(() => {
    const late = performance.now() - start - seconds * 1000;
    if (late < 0 || (late < DEADLINE_MS && [...work, ...file].some((o) => !o.end))) return;
    console.log(JSON.stringify({ work: summarise(work), file: summarise(file) }));
    process.exit(0);
  }, 100);
})();
