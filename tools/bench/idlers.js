// Clients whose messages look like a queue and are none, and a web server for some of them.
// Usage: node idlers.js ROLE PORT [ARGUMENT]... Prints "ready", and runs until it is ended.
'use strict';
const crypto = require('crypto');
const fs = require('fs');
const http = require('http');
const https = require('https');
const net = require('net');
const tls = require('tls');

const host = '127.0.0.1';
const [role, portText, ...rest] = process.argv.slice(2);
const port = Number(portText);
const ready = () => console.log('ready');
const held = [];

function dial(options = {}, transport = net) {
	const socket = transport.connect({host, port, noDelay: true, ...options});

	// A refusal shows in latcast's own count.
	socket.on('error', () => {});
	held.push(socket);
	return socket;
}

function times(count, action) {
	for (let i = 0; i < Number(count); i++)
		action(i);
	ready();
}

function mysqlPacket(sequence, ...parts) {
	const body = Buffer.concat(parts.map(part => Buffer.from(part)));

	return Buffer.concat([Buffer.from([body.length, 0, 0, sequence]), body]);
}

const roles = {
	// Answers a GET after 20 ms, and pings all its WebSockets at once.
	web(pingSeconds) {
		const server = http.createServer((_, reply) => setTimeout(() => reply.end('ok\n'), 20));

		server.on('upgrade', (request, socket) => {
			const accept = crypto.createHash('sha1')
				.update(request.headers['sec-websocket-key'] + '258EAFA5-E914-47DA-95CA-C5AB0DC85B11')
				.digest('base64');

			socket.on('error', () => {}).resume();
			socket.write('HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n' +
				`Connection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`);
			held.push(socket);
		});
		setInterval(() => held.forEach(socket => socket.write(Buffer.from([0x89, 0]))),
			pingSeconds * 1000);
		server.listen({host, port, backlog: 1024}, ready);
	},

	websockets(count) {
		times(count, i => setTimeout(() => {
			const socket = dial();

			socket.write('GET / HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n' +
				'Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n' +
				`Sec-WebSocket-Key: ${crypto.randomBytes(16).toString('base64')}\r\n\r\n`);
			socket.on('data', data => {
				if (data[0] === 0x89)
					socket.write(Buffer.from([0x8a, 0x80, 1, 2, 3, 4]));
			});
		}, 2 * i));
	},

	// Its replies have every length up to that of a session ticket and beyond.
	https(key, certificate) {
		let length = 0;

		https.createServer({key: fs.readFileSync(key), cert: fs.readFileSync(certificate),
			keepAliveTimeout: 0}, (_, reply) => reply.end('x'.repeat(length++ % 300)))
			.listen({host, port}, ready);
	},

	// Each asks once, and stays connected.
	visitors(perSecond) {
		setInterval(() => dial({rejectUnauthorized: false}, tls).resume()
			.write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'), 1000 / perSecond);
		ready();
	},

	// MySQL: each prepares, executes and closes a statement once a second. A close gets no reply.
	statements(count, newcomersPerSecond) {
		const login = mysqlPacket(1, [0x01, 0x82, 0, 0, 0, 0, 0, 1, 8], Buffer.alloc(23), 'root\0\0');
		const prepare = mysqlPacket(0, [0x16], 'DO 1');

		function connect(stays) {
			const socket = dial();
			let step = 0, id;

			socket.on('data', data => {
				if (step === 0) {
					socket.write(login);
				} else if (step === 1) {
					socket.write(prepare);
				} else if (step % 2 === 0) {
					id = data.subarray(5, 9);
					socket.write(mysqlPacket(0, [0x17], id, [0, 1, 0, 0, 0]));
				} else if (stays) {
					socket.write(mysqlPacket(0, [0x19], id));
					setTimeout(() => socket.write(prepare), 1000);
				} else {
					socket.end(mysqlPacket(0, [0x01]));
				}
				step++;
			});
		}
		setInterval(() => connect(false), 1000 / newcomersPerSecond);
		times(count, () => connect(true));
	},

	// Redis: idle workers.
	blocked(count) {
		const wait = '*3\r\n$5\r\nBLPOP\r\n$4\r\njobs\r\n$1\r\n5\r\n';

		times(count, () => {
			const socket = dial();

			socket.on('data', () => socket.write(wait)).write(wait);
		});
	},

	// Redis: so many newcomers at once, every second.
	crowds(count) {
		setInterval(() => {
			for (let i = 0; i < Number(count); i++) {
				const socket = dial();

				socket.on('data', () => socket.end()).write('*1\r\n$4\r\nPING\r\n');
			}
		}, 1000);
		ready();
	},

	// Answers each line but "park", and never closes a connection that has sent that.
	hoarder() {
		net.createServer({allowHalfOpen: true}, socket => {
			held.push(socket.on('error', () => {}));
			socket.on('data', data => data.includes('park') || socket.end('ok\n'));
		}).listen({host, port}, ready);
	},

	abandon(count) {
		times(count, () => dial({allowHalfOpen: true}).end('park\n'));
		setInterval(() => {}, 1000);
	},
};

roles[role](...rest);
