// A small model with something hidden at every level, for the tests of `serve`.
import assert from 'node:assert/strict';

export const SECRET = 'planted-secret';
export const S = 'http://example.org/schema/';

export const CLUB = {
  Person: {
    '@collection': 'people',
    '@where': { isListed: true },
    _id: { type: 'String' },
    name: { type: 'String', required: true },
    age: { type: 'Number', min: 0 },
    tags: ['String'],
    friend: { refOne: 'Person' },
    home: { fields: { city: 'String' } },
  },
  Boat: {
    '@collection': 'boats',
    '@iri': 'http://example.org/boat/{code}#it',
    code: { type: 'String', required: true },
    sail: { type: 'String', unique: true },
  },
};

export const members = () => ({
  people: [
    {
      _id: 'ann',
      isListed: true,
      name: 'Ann',
      age: 30,
      tags: ['a', 'b'],
      friend: 'bob',
      pin: SECRET,
      home: { city: 'Oban', door: SECRET },
    },
    { _id: 'bob', isListed: true, name: 'Bob', age: 41, friend: 'spy' },
    { _id: 'spy', isListed: false, name: SECRET, age: 30 },
  ],
  vault: [{ _id: 'one', text: SECRET }],
});

export function assertProblem(reply, status, field) {
  assert.equal(reply.status, status, reply.text);
  assert.equal(reply.headers.get('content-type'), 'application/problem+json');
  if (field) assert.equal(reply.json.field, field, reply.text);
}

export function send(site, method, path, type, body) {
  return site.request(path, { method, body, headers: { 'content-type': type } });
}
