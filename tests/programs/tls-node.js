// See tls-peer.h. With `http2 FOLDER PORT` it serves HTTP/2 and HTTP/1 instead: /MS/STATUS.
'use strict';
const { once } = require('events');
const fs = require('fs');
const net = require('net');
const tls = require('tls');

const [role, folder, ...rest] = process.argv.slice(2);
const cert = fs.readFileSync(`${folder}/certificate.pem`);
const own = { cert, ca: cert, key: fs.readFileSync(`${folder}/key.pem`) };

// A timer may fire a millisecond early.
function serve(socket) {
	socket.on('error', () => {});
	socket.on('data', (request) =>
		setTimeout(() => socket.write(Buffer.alloc(parseInt(request, 10))), 41));
}

function receive(socket, length) {
	return new Promise((resolve) =>
		socket.removeAllListeners('data').on('data', (bytes) => (length -= bytes.length) || resolve()));
}

async function visit(host, port, connections) {
	const maxVersion = Math.floor(port / 3) % 2 ? 'TLSv1.3' : 'TLSv1.2';
	const secureContext = tls.createSecureContext({ ...own, maxVersion });
	let requests = 0, resumed = 0, totalMs = 0, session;
	for (let i = 0; i < connections; i++) {
		const plain = net.connect({ host, port, noDelay: true });
		await once(plain, 'connect');
		totalMs -= performance.now();
		const socket = tls.connect({ socket: plain, secureContext, session, rejectUnauthorized: false });
		if (port % 3 === 1) socket.on('session', (next) => (session = next));
		await once(socket, 'secureConnect');
		for (let left = 1 + (i % 2); left; left--) {
			const length = 1 + ((port * 131 + requests++ * 17) % (i % 2 ? 4000 : 400));
			socket.write(String(length).padEnd(100, '\0'));
			await receive(socket, length);
		}
		totalMs += performance.now();
		resumed += socket.isSessionReused();
		socket.on('error', () => {}).end().resume();
	}
	console.log(port, requests, Math.round((1000 * totalMs) / requests), resumed);
}

async function main() {
	if (role === 'client') {
		for (const port of rest.slice(2)) await visit(rest[0], Number(port), Number(rest[1]));
		return;
	}
	if (role === 'http2') {
		const server = require('http2').createSecureServer({ ...own, allowHTTP1: true }, (request, reply) => {
			const [, ms, status] = request.url.split('/');
			setTimeout(() => reply.writeHead(Number(status)).end('ok\n'), Number(ms));
		});
		await once(server.listen(Number(rest[0])), 'listening');
	}
	for (let i = 0; role === 'server' && i < Number(rest[1]); i++) {
		const port = Number(rest[0]) + i;
		const server = tls.createServer({ ...own, noDelay: true, requestCert: port % 3 === 2 }, serve);
		await once(server.listen(port), 'listening');
	}
	console.log('ready');
}

main();
