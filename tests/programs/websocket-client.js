// node websocket-client.js PORT COUNT: holds that many WebSockets, which answer pings. Prints
// `pinged` when each has answered three. On SIGUSR2 each asks for 100 ms of work, and closes.
'use strict';
const { once } = require('events');
const WebSocket = require('ws');
const [port, count] = process.argv.slice(2);
const sockets = Array.from({ length: count }, () => new WebSocket(`ws://127.0.0.1:${port}/live`));

process.on('SIGUSR2', () => sockets.forEach(async (socket) => {
	socket.send('100');
	await once(socket, 'message');
	socket.close();
}));

Promise.all(sockets.map(async (socket) => {
	for (let i = 0; i < 3; i++)
		await once(socket, 'ping');
})).then(() => console.log('pinged'));
