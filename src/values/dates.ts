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
  const days = daysSince1970(Number(year), Number(month), Number(day));
  if (days === undefined || Number(minute) > 59 || Number(second) > 59) return undefined;
  const clock =
    ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1000 +
    (fraction === '' ? 0 : Number(fraction.slice(0, 3).padEnd(3, '0')));
  if (clock > DAY) return undefined;
  const offset = zone === undefined ? undefined : minutesEast(zone);
  const precision = precisionOf(match);
  const sinceMidnight = clock - (precision === 'time' ? (offset ?? 0) * 60_000 : 0);
  const isNear = Math.abs(days) < 1e8;
  const time = isNear ? BigInt(days * DAY + sinceMidnight) : BigInt(days) * BigInt(DAY) + BigInt(sinceMidnight);
  if (!isNear && BigInt.asIntN(64, time) !== time) return undefined;
  return { time, precision, offset, isExact: fraction.length <= 3 || !/[1-9]/.test(fraction.slice(3)) };
}

function minutesEast(zone: string): number {
  if (zone === 'Z') return 0;
  return (zone[0] === '-' ? -1 : 1) * (Number(zone.slice(1, 3)) * 60 + Number(zone.slice(4)));
}

function precisionOf({ 2: month, 3: day, 4: hour }: RegExpExecArray): ParsedDate['precision'] {
  if (hour) return 'time';
  if (day) return 'day';
  return month ? 'month' : 'year';
}

const LEAP_DAYS_BEFORE_1970 = 477;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];

/** Returns undefined if there is no such day. */
function daysSince1970(year: number, month: number, day: number): number | undefined {
  const leapDay = Number(year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0));
  const start = DAYS_BEFORE_MONTH[month - 1] + (month > 2 ? leapDay : 0);
  const end = DAYS_BEFORE_MONTH[month] + (month > 1 ? leapDay : 0);
  if (!(day >= 1 && start + day <= end)) return undefined;
  const earlierLeapDays = Math.floor((year - 1) / 4) - Math.floor((year - 1) / 100) + Math.floor((year - 1) / 400);
  return (year - 1970) * 365 + earlierLeapDays - LEAP_DAYS_BEFORE_1970 + start + day - 1;
}
