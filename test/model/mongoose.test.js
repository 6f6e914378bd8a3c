// Real Mongoose, in both versions, on a real server.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import mongoose9 from 'mongoose';
import mongoose8 from 'mongoose8';
import { jsonLdPlugin } from '#src/mongoose.js';
import { assertSameDocuments } from '../helpers/documents.js';
import { assertIsomorphic, dumped, loaded, quadsOf, turtle } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

for (const mongoose of [mongoose8, mongoose9]) {
  const schemaOf = (paths, options) => new mongoose.Schema(paths, { versionKey: false, ...options });
  const part = (paths, options) => schemaOf(paths, { _id: false, ...options });

  async function connect(t) {
    const place = await server.database();
    const db = await mongoose.createConnection(server.uri, { dbName: place.db }).asPromise();
    t.after(() => db.close());
    /** Dumps by some models, compares the graph, and loads it back elsewhere. */
    const assertTrip = async (model, graph, { comesBack = true } = {}) => {
      const { text } = await dumped({ client: db.getClient(), db: place.db, model });
      await assertIsomorphic(quadsOf(text), turtle(graph));
      const copy = await server.database();
      await loaded(text, { ...copy, model });
      if (comesBack) assertSameDocuments(await server.contents(copy), await server.contents(place), true);
    };
    return { db, place, assertTrip };
  }

  describe(`Mongoose ${mongoose.version}`, () => {
    test('a schema that holds itself is mapped, and hides its private paths, at every depth', async (t) => {
      const { db, assertTrip } = await connect(t);
      const reply = part({ text: { type: String, '@context': 'schema:text' }, ip: { type: String, select: false } });
      reply.add({ replies: { type: [reply], default: undefined } });
      const Post = db.model('Post', schemaOf({ _id: String, replies: [reply] }));
      const thread = (...texts) =>
        texts.length > 0 ? [{ text: texts[0], ip: 'PRIVATE', replies: thread(...texts.slice(1)) }] : undefined;
      await Post.create({ _id: 'p', replies: thread('a', 'b', 'c', 'd') });
      const nested =
        '[ schema:text "a" ; s:replies [ schema:text "b" ; s:replies [ schema:text "c" ; s:replies [ schema:text "d" ] ] ] ]';
      await assertTrip(Post, `<post/p> a s:Post ; s:replies ${nested} .`, { comesBack: false });
    });

    test('discriminators are subclasses, and one alone publishes no other', async (t) => {
      const { db, assertTrip } = await connect(t);
      const Boat = db.model(
        'Boat',
        schemaOf({ _id: String }, { '@context': 'schema:Vehicle', discriminatorKey: 'kind' }).plugin(jsonLdPlugin),
      );
      const Ferry = Boat.discriminator(
        'Ferry',
        schemaOf({ _id: String, seats: Number }).plugin(jsonLdPlugin, { '@context': 'http://example.org/vocab/Ferry' }),
      );
      const Tug = Boat.discriminator('Tug', schemaOf({ _id: String, pull: Number }));
      await Promise.all([
        Boat.create({ _id: 'a' }),
        Ferry.create({ _id: 'b', seats: 80 }),
        Tug.create({ _id: 'c', pull: 9 }),
      ]);
      const ferry = '<boat/b> a schema:Vehicle, ex:Ferry ; s:kind "Ferry" ; s:seats 80 .';
      await assertTrip(
        Boat,
        `<boat/a> a schema:Vehicle . ${ferry} <boat/c> a schema:Vehicle, s:Tug ; s:kind "Tug" ; s:pull 9 .`,
      );
      await assertTrip(Ferry, ferry, { comesBack: false });
      const node = await (await Boat.findById('b')).toJsonLd();
      await assertIsomorphic(quadsOf(JSON.stringify(node), 'jsonld'), turtle(ferry));
      assert.equal((await Boat.fromJsonLd(node)).seats, 80);
    });

    test('embedded discriminators keep their fields', async (t) => {
      const { db, assertTrip } = await connect(t);
      const page = schemaOf({ _id: String, blocks: [part({}, { discriminatorKey: 'kind' })] });
      page
        .path('blocks')
        .discriminator('photo', part({ width: Number }).plugin(jsonLdPlugin, { '@context': 'schema:ImageObject' }));
      page.path('blocks').discriminator('clip', part({ seconds: Number, key: { type: String, select: false } }));
      const Page = db.model('Page', page);
      await Page.create({
        _id: 'p',
        blocks: [
          { kind: 'photo', width: 640 },
          { kind: 'clip', seconds: 9 },
        ],
      });
      await assertTrip(
        Page,
        '<page/p> a s:Page ; s:blocks [ a schema:ImageObject ; s:kind "photo" ; s:width 640 ], [ s:kind "clip" ; s:seconds 9 ] .',
      );
    });

    test('a Map of references, refPath and a function as ref are links, which load back', async (t) => {
      const { db, assertTrip } = await connect(t);
      const [User, Team] = ['User', 'Team'].map((name) => db.model(name, schemaOf({ _id: String })));
      const paths = {
        _id: String,
        roles: { type: Map, of: { type: String, ref: 'User' } },
        kind: { type: String, enum: ['User', 'Team'] },
        owner: { type: String, refPath: 'kind' },
        payer: { type: String, ref: (document) => document.kind },
        editor: { type: String, ref: () => User },
      };
      const Task = db.model('Task', schemaOf(paths));
      await Promise.all([User.create({ _id: 'u' }), Team.create({ _id: 't' })]);
      await Task.create({ _id: 'x', roles: { lead: 'u' }, kind: 'Team', owner: 't', payer: 't', editor: 'u' });
      const task =
        '<task/x> a s:Task ; s:roles [ s:lead <user/u> ] ; s:kind "Team" ; s:owner <team/t> ; s:payer <team/t> ; s:editor <user/u> .';
      await assertTrip([Task, User, Team], `${task} <user/u> a s:User . <team/t> a s:Team .`);
      await assertTrip(Task, task, { comesBack: false });
    });

    test("dump has the plugin's base, and says when a ref publishes another model", async (t) => {
      const { db, place } = await connect(t);
      const User = db.model('User', schemaOf({ name: String }));
      const paths = {
        by: { type: mongoose.Schema.Types.ObjectId, ref: 'User' },
        price: mongoose.Schema.Types.Decimal128,
      };
      const Post = db.model('Post', schemaOf(paths).plugin(jsonLdPlugin, { base: 'https://blog.example' }));
      const post = await Post.create({ by: await User.create({ name: 'Ines' }), price: '1.50' });
      const node = await post.toJsonLd();
      const { text, warnings } = await dumped({ ...place, model: Post });
      assert.ok(
        text.includes(`<${node['@id']}>`) && node['@id'].startsWith('https://blog.example/') && text.includes('Ines'),
      );
      assert.match(warnings.map(({ message }) => message).join(), /users is published too/);
      await assert.rejects(dumped({ ...place, model: Post, strict: true }), /users is published too/);
      assert.deepEqual((await dumped({ ...place, model: [Post, User], strict: true })).warnings, []);
      assert.ok(!(await dumped({ ...place, model: Post, collections: ['posts'], strict: true })).text.includes('Ines'));
      const back = await Post.fromJsonLd(node);
      assert.deepEqual([back._id, back.by, back.price].map(String), [post._id, post.by._id, '1.50'].map(String));
    });
  });
}
