import { compareText } from '../base/order.js';
import { MAX_CLASS_COLLECTIONS, VAGUE_CLASSES } from '../mapping/infer/infer.js';
import { localName } from '../rdf/iri.js';

/** Bounds the memory and the time. Further sets of classes are not counted. */
const MOST_SETS = 20_000;
/** A narrower class has between these shares of the subjects of a broad one. Above that, it is another name for it. */
const [SMALLEST_SHARE, LARGEST_SHARE] = [0.02, 0.95];

/** The subjects that have one set of classes. */
interface Group {
  classes: number[];
  count: number;
}

interface Part {
  type: number;
  groups: Group[];
}

const sizeOfGroups = (groups: Group[]): number => groups.reduce((sum, { count }) => sum + count, 0);

/**
 * Published graphs state every superclass, so the commonest class is the least telling. A class such as Agent is
 * replaced by narrower ones, such as Person and Organization, if two or more of them cover most of its subjects. This
 * is judged from the data alone, since the ontology is seldom in the file.
 */
export class SpecificClasses {
  private readonly iris: string[] = [];
  private readonly numbers = new Map<string, number>();
  private readonly groups = new Map<string, Group>();

  add(types: string[]): void {
    const { iris, numbers, groups } = this;
    const hasRoom = groups.size < MOST_SETS;
    const telling = types.filter((iri) => !VAGUE_CLASSES.has(iri));
    for (const iri of telling) if (hasRoom && !numbers.has(iri)) numbers.set(iri, iris.push(iri) - 1);
    const classes = telling.flatMap((iri) => numbers.get(iri) ?? []).sort((a, b) => a - b);
    const group = groups.get(classes.join());
    if (group) group.count++;
    else if (hasRoom) groups.set(classes.join(), { classes, count: 1 });
  }

  /** The classes to prefer to the commonest, narrowest first. */
  choose(): string[] {
    const all = [...this.groups.values()];
    const totals = countsOf(all);
    const open = this.shareOut(all, 1, () => true);
    const chosen: string[] = [];
    const takeLargest = (): Part | undefined =>
      open.sort((a, b) => sizeOfGroups(b.groups) - sizeOfGroups(a.groups)).shift();
    for (let broad = takeLargest(); broad; broad = takeLargest()) {
      const size = sizeOfGroups(broad.groups);
      const inside = countsOf(broad.groups);
      const isNarrower = (type: number): boolean => {
        const count = inside.get(type) ?? 0;
        return count <= size * LARGEST_SHARE && count >= (totals.get(type) ?? 0) * LARGEST_SHARE;
      };
      const room = MAX_CLASS_COLLECTIONS - chosen.length;
      const parts = this.shareOut(broad.groups, size * SMALLEST_SHARE, isNarrower).slice(0, room);
      if (parts.length < 2 || sizeOfGroups(parts.flatMap((part) => part.groups)) * 2 <= size) continue;
      chosen.unshift(...parts.map(({ type }) => this.iris[type]));
      open.push(...parts);
    }
    return chosen;
  }

  /** Gives the commonest class its subjects, and so on with those that are left. Of synonyms, the shortest name wins. */
  private shareOut(groups: Group[], least: number, mayTake: (type: number) => boolean): Part[] {
    const { iris } = this;
    const byName = (a: string, b: string): number => localName(a).length - localName(b).length || compareText(a, b);
    const parts: Part[] = [];
    while (parts.length < MAX_CLASS_COLLECTIONS) {
      const [best] = [...countsOf(groups)]
        .filter(([type, count]) => count >= least && mayTake(type))
        .sort(([a, m], [b, n]) => n - m || byName(iris[a], iris[b]));
      if (!best) break;
      parts.push({ type: best[0], groups: groups.filter(({ classes }) => classes.includes(best[0])) });
      groups = groups.filter(({ classes }) => !classes.includes(best[0]));
    }
    return parts;
  }
}

function countsOf(groups: Group[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const { classes, count } of groups)
    for (const type of classes) counts.set(type, (counts.get(type) ?? 0) + count);
  return counts;
}
