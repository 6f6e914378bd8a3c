import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import mongoose9 from 'mongoose';
import mongoose8 from 'mongoose8';
import { modelOfSchema } from '#src/model/mongoose-schema.js';
import { readSettings } from '#src/model/settings.js';
import { jsonLdPlugin } from '#src/mongoose.js';
import { assertMessage, mjld } from '../helpers/cli.js';
import { folderWith } from '../helpers/files.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

for (const { Mongoose, version: release } of [mongoose8, mongoose9]) {
  function portsOf(version) {
    const mongoose = new Mongoose();
    const Ship = mongoose.model('Ship', new mongoose.Schema({ home: String }));
    const schema = new mongoose.Schema({
      code: { type: String, default: 'none' },
      seen: { type: Date, default: Date.now },
      label: { type: String, '@value': 'Port {code}' },
      login: { pin: { type: Number, required: true, select: false } },
    });
    const join = { ref: 'Ship', localField: 'code', foreignField: 'home', '@context': 'schema:owns' };
    schema.virtual('ships', join);
    schema.virtual('fleet', { ...join, count: true });
    schema.virtual('shout', { '@context': 'schema:name' }).get(() => 'hi');
    return [mongoose.model('Port', schema.plugin(jsonLdPlugin, { '@version': version })), Ship];
  }
  function translated(version) {
    const warnings = [];
    const { Port } = modelOfSchema(portsOf(version), (_, message) => warnings.push(message)).model;
    return { Port, named: warnings.map((message) => /^(?:the virtual|@value on) (\w+)/.exec(message)[1]) };
  }

  test(`Mongoose ${release}: version 3 has defaults, private paths and joins`, async () => {
    const { Port, named } = translated(3);
    assert.deepEqual([Port.code.default, Port.seen, Port.label['@value']], ['none', { type: 'Date' }, 'Port {code}']);
    assert.deepEqual(Port.login, { type: 'Object', select: false, fields: { pin: { type: 'Mixed', select: false } } });
    assert.deepEqual(Port.ships, {
      refMany: 'Ship',
      localField: 'code',
      foreignField: 'home',
      '@context': 'schema:owns',
    });
    assert.deepEqual(named, ['fleet', 'shout']);
    const { model } = await readSettings({ model: portsOf(3) }, () => undefined);
    assert.deepEqual([model.version, model.classes[0].fields.at(-1).localFields], [3, ['code']]);
    await assert.rejects(readSettings({ model: portsOf(3), strict: true }, assert.fail), /the virtual fleet/);
  });

  test(`Mongoose ${release}: an earlier version has none of them, and names what it leaves out`, () => {
    const { Port, named } = translated(undefined);
    assert.deepEqual(
      [Port.code, Port.label, Port.login, Port.ships],
      [{ type: 'String' }, { type: 'String' }, undefined, undefined],
    );
    assert.deepEqual(named, ['label', 'ships', 'fleet', 'shout']);
  });
}

const MONGOOSE = JSON.stringify(createRequire(import.meta.url).resolve('mongoose'));
const START = `const mongoose = new (require(${MONGOOSE}).Mongoose)();
const berthSchema = new mongoose.Schema({ depth: Number });
const portSchema = new mongoose.Schema({ _id: String, name: String, berths: [berthSchema] });
const shipSchema = new mongoose.Schema({ name: String }, { collection: 'ships' });
const Port = mongoose.model('Port', portSchema);\n`;
const ESM = `import { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);\n${START}`;

test('a module may export its models or schemas in any usual way', async () => {
  for (const [name, text, classes] of [
    ['a.mjs', `${ESM}export { Port, portSchema, berthSchema };`, ['Port']],
    ['a.mjs', `${ESM}export default [Port];`, ['Port']],
    ['a.mjs', `${ESM}export default mongoose;`, ['Port']],
    ['a.js', `${START}module.exports = { models: { Port } };`, ['Port']],
    ['a.cjs', `${START}module.exports = Port;`, ['Port']],
    ['ports.cjs', `${START}module.exports = portSchema;`, ['ports']],
    ['a.cjs', `${START}module.exports = { portSchema, shipSchema, berthSchema };`, ['Port', 'Ship']],
  ]) {
    const { model } = await readSettings({ model: join(folderWith({ [name]: text }), name) }, assert.fail);
    assert.deepEqual(
      model.classes.map((one) => one.name),
      classes,
      text,
    );
  }
});

test('a command ends, with clean output, though its module connects, logs and sets a timer', async () => {
  const { db } = await server.database({ ports: [{ _id: 'oban', name: 'Oban' }] });
  const noise = `await mongoose.connect(process.env.MONGODB_URI); console.log('connected'); setInterval(() => {}, 1000);`;
  const cwd = folderWith({ 'm.mjs': `${ESM}${noise} export { Port };` });
  const { stdout, stderr } = await mjld(['dump', '--db', db, '-m', 'm.mjs'], { cwd, uri: server.uri });
  assert.match(stdout, /^(<.* \.\n)+$/);
  assert.match(stdout, /port\/oban> .* "Oban"/);
  assert.match(stderr, /connected/);
});

test('a module that fails, or exports no model, is a usage error', async () => {
  const cwd = folderWith({ 'bad.mjs': 'throw new Error("no key")', 'empty.cjs': 'exports.a = 1' });
  for (const [command, file, message] of [
    ['schema', 'bad.mjs', /bad.mjs cannot be imported: no key/],
    ['schema', 'empty.cjs', /exports no Mongoose model/],
    ['schema', 'lost.js', /no such file/],
    ['init', 'empty.cjs', /init writes YAML/],
  ])
    assertMessage(await mjld([command, '-m', file], { cwd, exit: 2 }), message);
});
