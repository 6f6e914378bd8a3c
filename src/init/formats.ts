import { ignoreNote } from '../values/literals.js';
import { compileFormat, type TextFormat } from '../values/text-format.js';

/* Which `@format` the texts of a field have. */

const DAYS = [
  'yyyy-MM-dd',
  'yyyy/MM/dd',
  ...['/', '.', '-'].flatMap((mark) =>
    ['dd MM yyyy', 'd M yyyy', 'MM dd yyyy', 'M d yyyy'].map((day) => day.replaceAll(' ', mark)),
  ),
];
const TIMES = ['HH:mm', 'HH:mm:ss', 'HH:mm:ss.SSS', 'HH:mm:ss.SSSSSS'];
const PATTERNS = [
  ...DAYS.flatMap((day) => [day, ...TIMES.map((time) => `${day} ${time}`)]),
  ...TIMES.flatMap((time) => ['', 'XXX', 'xxx', 'xx'].map((zone) => `yyyy-MM-ddT${time}${zone}`)),
  'HH:mm:ss',
  ...['Y|N', 'y|n', 'yes|no', 'Yes|No', 'YES|NO', 'true|false', 'True|False', 'TRUE|FALSE'],
];
let compiled: [string, TextFormat][] | undefined;

/** Keeps the patterns that fit every text so far, and under which `load` would restore each text unchanged. */
export class FormatGuess {
  private fitting = (compiled ??= PATTERNS.map((pattern): [string, TextFormat] => [pattern, compileFormat(pattern)]));

  add(text: string): void {
    if (this.fitting.length === 0) return;
    this.fitting = this.fitting.filter(([, format]) => {
      const spelled = format.toXsd(text);
      return spelled !== undefined && format.fromXsd(spelled, format.datatype, ignoreNote) === text;
    });
  }

  /** The best pattern, or two if the day and the month cannot be told apart. */
  get patterns(): string[] {
    const all = this.fitting.map(([pattern]) => pattern);
    return all.filter((pattern) => pattern === all.find((other) => other[0] === pattern[0]));
  }
}
