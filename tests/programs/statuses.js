// node statuses.js URL COUNT: a GET of /keep and a POST to /shed in turn. Prints each outcome.
const http = require('http');

const agent = new http.Agent({ keepAlive: true });
const ask = (path, method, body) => new Promise((resolve) => {
  http.request(process.argv[2] + path, { agent, method }, (reply) => {
    reply.resume().on('end', () => resolve(reply.statusCode));
  }).on('error', (error) => resolve(error.code)).end(body);
});

(async () => {
  for (let i = 0; i < process.argv[3]; i++) {
    console.log(await ask('/keep', 'GET'));
    console.log(await ask('/shed', 'POST', Buffer.alloc(i % 10 ? 100 : 300000)));
  }
  agent.destroy();
})();
