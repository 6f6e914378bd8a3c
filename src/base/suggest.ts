/** The known word that a mistyped one most likely meant. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Infinity;
  for (const candidate of known) {
    const distance = editDistance(word.slice(0, 100).toLowerCase(), candidate.toLowerCase());
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** Returns a sentence to append to a message, or '' if no known word is close. */
export function didYouMean(word: string, known: Iterable<string>): string {
  const best = nearest(word, known);
  if (best === undefined) return '';
  const isClose = editDistance(word.slice(0, 100).toLowerCase(), best.toLowerCase()) <= Math.max(2, word.length / 3);
  return isClose ? ` Did you mean ${best}?` : '';
}

/** Whether a word is another with one letter wrong, missing or out of place. Short words and digits do not count. */
export function isSlipFor(word: string, meant: string): boolean {
  const [a, b] = [word, meant].map((text) => text.replace(/\d/g, ''));
  if (a.length < 4 || b.length < 4 || a === b) return false;
  return editDistance(a, b) === 1 || (editDistance(a, b) === 2 && [...a].sort().join() === [...b].sort().join());
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 1; i <= a.length; i++) {
    const next = [i];
    for (let j = 1; j <= b.length; j++) {
      next[j] = Math.min(row[j] + 1, next[j - 1] + 1, row[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
    }
    row = next;
  }
  return row[b.length];
}
