// node web-server.js PORT [h2c]: HTTP/1 with WebSocket, or HTTP/2. A path is /WHAT/MILLISECONDS.
// Requests with the query `queue` take turns at one worker.
'use strict';
const { setTimeout: sleep } = require('timers/promises');
const [port, h2c] = process.argv.slice(2);
let worker = Promise.resolve();

async function serve(request, reply) {
	const [, what, ms] = request.url.split('?')[0].split('/');

	if (what === 'hints')
		reply.writeEarlyHints({ link: '</a.css>; rel=preload; as=style' });
	if (what === 'late')
		reply.write('the start');
	if (what === 'push')
		reply.createPushResponse({ ':path': '/a.css' }, (error, pushed) => pushed?.end('css'));
	if (what === 'refuse')
		return reply.writeHead(413).end();
	await new Promise((resolve) => request.resume().on('end', resolve));
	if (request.url.endsWith('?queue'))
		await (worker = worker.then(() => sleep(Number(ms))));
	else
		await sleep(Number(ms ?? 0));
	if (what !== 'late')
		reply.statusCode = { fail: 503, empty: 204, same: 304 }[what] ?? 200;
	reply.end('the end');
}

const server = require(h2c ? 'http2' : 'http').createServer(serve);

if (!h2c) {
	const { WebSocketServer } = require('ws');

	new WebSocketServer({ server }).on('connection', (socket) => {
		const pings = setInterval(() => socket.ping('alive?'), 100);

		socket.on('close', () => clearInterval(pings));
		socket.on('message', (ms) => setTimeout(() => socket.send('done'), Number(ms)));
	});
}
server.listen(port, '127.0.0.1');
