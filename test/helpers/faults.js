import { setTimeout } from 'node:timers/promises';
import { BSON } from 'mongodb';

/**
 * Documents whose ids are of many types, since a range query passes over all but one. A cursor's batches are cut by bytes,
 * so more `words` give as many batches from fewer documents.
 */
export function mixedDocuments(count, words = 40) {
  const ids = [
    (n) => n,
    (n) => `s${n}`,
    (n) => new BSON.ObjectId(n.toString(16).padStart(24, '0')),
    (n) => ({ n }),
    (n) => new Date(n),
    (n) => n + 0.5,
  ];
  return Array.from({ length: count }, (_, n) => ({
    _id: ids[n % ids.length](n),
    text: `${n} `.repeat(words),
    at: { list: [n, 'x'] },
  }));
}

/** Has the server fail or delay some of mjld's commands. Resolves to a function that ends that, and says how often it did. */
export async function failCommand(client, mode, data) {
  const set = (settings) => client.db('admin').command({ configureFailPoint: 'failCommand', ...settings });
  const { count } = await set({ mode, data: { appName: 'mjld', ...data } });
  return async () => (await set({ mode: 'off' })).count - count;
}

/** Slows commands down, so that a run is sure to be under way when something happens to it. */
export function delay(client, failCommands, blockTimeMS) {
  return failCommand(client, 'alwaysOn', { failCommands, blockConnection: true, blockTimeMS });
}

export async function until(condition) {
  for (let attempt = 0; attempt < 6000; attempt++) {
    const result = await condition();
    if (result) return result;
    await setTimeout(10);
  }
  throw new Error(`never came true: ${condition}`);
}
