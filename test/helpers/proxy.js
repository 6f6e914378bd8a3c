// Stands between mjld and the tests' own servers, so that a test sees each command and acts at an exact moment of a run.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { BSON } from 'mongodb';

const OP_MSG = 2013;
/** After the header, the flags and the kind of the first section. */
const BODY_AT = 21;
const HOST = /127\.0\.0\.1:\d+/g;
const HANDSHAKES = ['hello', 'isMaster', 'ismaster'];

/** What `intercept` may return, besides a reply of its own, or nothing to let the command pass. */
export const HANG_UP = Symbol('the server never hears the command');
export const LOSE_REPLY = Symbol('the server runs the command, and the client never hears of it');

/**
 * Calls `use` with a connection string that leads through the proxy, and the list of the commands sent so far.
 * `intercept(name, command)` is awaited before each command but a handshake.
 */
export async function withProxy(uri, intercept, use) {
  const [commands, sockets, proxies, failures] = [[], new Set(), new Map(), []];
  // A replica set names its members, and the client must not go to them directly. The ports have five digits each.
  const redirect = (text) => text.replace(HOST, (host) => (proxies.has(host) ? hostOf(proxies.get(host)) : host));

  async function relay(client, host) {
    const server = connect({ host: '127.0.0.1', port: Number(host.split(':')[1]), noDelay: true });
    const hangUp = () => [client, server].forEach((socket) => socket.destroy());
    for (const socket of [client, server]) sockets.add(socket.on('error', hangUp).on('close', hangUp));
    let isHandshake, action;
    onMessage(server, (message) => {
      if (action === LOSE_REPLY) hangUp();
      else client.write(isHandshake ? Buffer.from(redirect(message.toString('latin1')), 'latin1') : message);
    });
    onMessage(client, async (message) => {
      const command =
        message.readInt32LE(12) === OP_MSG
          ? BSON.deserialize(message.subarray(BODY_AT), { allowObjectSmallerThanBufferSize: true, useBigInt64: true })
          : { hello: 1 };
      const [name] = Object.keys(command);
      isHandshake = HANDSHAKES.includes(name);
      action = undefined;
      if (!isHandshake) {
        commands.push(command);
        try {
          action = await intercept(name, command);
        } catch (error) {
          failures.push(error);
        }
      }
      if (action === HANG_UP) hangUp();
      else if (action && action !== LOSE_REPLY) client.write(replyTo(message, action));
      else server.write(message);
    });
  }

  for (const host of uri.match(HOST)) {
    const proxy = createServer({ noDelay: true }, (client) => relay(client, host)).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    proxies.set(host, proxy);
  }
  // By default the driver waits for up to ten seconds before it looks for a server again.
  const proxied = `${redirect(uri)}${uri.includes('?') ? '&' : '/?'}minHeartbeatFrequencyMS=10&heartbeatFrequencyMS=200`;
  const [outcome] = await Promise.allSettled([use(proxied, commands)]);
  for (const proxy of proxies.values()) proxy.close();
  for (const socket of sockets) socket.destroy();
  if (failures.length > 0) throw new Error(`the test's own interception failed: ${failures[0]}`);
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}

/** An `intercept` that acts once, before the first command that passes the test. */
export function atFirst(isWanted, act) {
  let hasActed = false;
  return (name, command) => {
    if (hasActed || !isWanted(name, command)) return undefined;
    hasActed = true;
    return act(command);
  };
}

function hostOf(proxy) {
  return `127.0.0.1:${proxy.address().port}`;
}

function onMessage(socket, listener) {
  let held = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 4 && held.length >= held.readInt32LE(0)) {
      const message = held.subarray(0, held.readInt32LE(0));
      held = held.subarray(message.length);
      listener(message);
    }
  });
}

function replyTo(request, document) {
  const reply = Buffer.concat([Buffer.alloc(BODY_AT), BSON.serialize(document)]);
  reply.writeInt32LE(reply.length, 0);
  reply.writeInt32LE(request.readInt32LE(4), 8);
  reply.writeInt32LE(OP_MSG, 12);
  return reply;
}
