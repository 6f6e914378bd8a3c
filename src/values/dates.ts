/* XSD dates of any year. BSON's reach 292 million years either way, and JavaScript's only 275,000. */

const DAY = 86_400_000;
/** The calendar repeats every 400 years, so any date can be moved into JavaScript's range. */
const CYCLE = 146_097n * BigInt(DAY);
const YEAR_9999 = 253_402_300_799_999;
const YEAR_0 = -62_167_219_200_000;

export function formatDateTime(time: bigint | number): string {
  let text: string;
  if (time >= YEAR_0 && time <= YEAR_9999) text = new Date(Number(time)).toISOString();
  else {
    const near = new Date(Number(BigInt(time) % CYCLE)).toISOString();
    const year = Number(near.slice(0, 4)) + 400 * Number(BigInt(time) / CYCLE);
    text = `${year < 0 ? '-' : ''}${String(Math.abs(year)).padStart(4, '0')}${near.slice(4)}`;
  }
  return text.endsWith('.000Z') ? `${text.slice(0, -5)}Z` : text;
}

export interface ParsedDate {
  time: bigint;
  /** How much of a full date and time was written. */
  precision: 'year' | 'month' | 'day' | 'time';
  /** Minutes east of UTC, if a zone was written. Only a time is shifted by it. */
  offset?: number;
  /** False if there were digits beyond the millisecond. */
  isExact: boolean;
}

const DATE =
  /^(-?(?:\d{4}|[1-9]\d{4,8}))(?:-(\d\d)(?:-(\d\d)(?:T(\d\d):(\d\d):(\d\d)(?:\.(\d+))?)?)?)?(Z|[+-](?:(?:0\d|1[0-3]):[0-5]\d|14:00))?$/;

export function parseDate(text: string): ParsedDate | undefined {
  const match = DATE.exec(text);
  if (!match) return undefined;
  const [, year, month = '1', day = '1', hour = '0', minute = '0', second = '0', fraction = '', zone] = match;
  const cycles = Math.floor(Number(year) / 400) - 5;
  const midnight = new Date(Date.UTC(Number(year) - cycles * 400, Number(month) - 1, Number(day)));
  if (midnight.getUTCMonth() !== Number(month) - 1 || Number(minute) > 59 || Number(second) > 59) return undefined;
  const clock =
    ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0'));
  if (clock > DAY) return undefined;
  const offset =
    zone === undefined
      ? undefined
      : zone === 'Z'
        ? 0
        : Number(`${zone[0]}1`) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4)));
  const precision = match[4] ? 'time' : match[3] ? 'day' : match[2] ? 'month' : 'year';
  const time =
    BigInt(midnight.getTime() + clock - (precision === 'time' ? (offset ?? 0) * 60_000 : 0)) + BigInt(cycles) * CYCLE;
  return BigInt.asIntN(64, time) === time
    ? { time, precision, offset, isExact: !/[1-9]/.test(fraction.slice(3)) }
    : undefined;
}
