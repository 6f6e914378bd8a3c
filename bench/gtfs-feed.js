// A GTFS feed from a seed, as JSON files. Every value is text, as in the CSV of a real one.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { seeded, word } from './workloads.js';

const DAYS = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
const [STOPS_PER_TRIP, POINTS_PER_SHAPE] = [20, 100];

const rows = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const clock = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 19);
const day = (index) => new Date(Date.UTC(2024, 0, 1 + index)).toISOString().slice(0, 10);

/** A scale of 1 gives about a million triples. Some values are empty, and a few stop times name no known stop. */
export function writeFeed(folder, scale) {
  const random = seeded(2024);
  const below = (bound) => Math.floor(random() * bound);
  const name = () => `${word(random, 7)} ${word(random, 6, 'aábcdeéilnñoór')}`;
  const decimal = (least) => (least + random()).toFixed(5);
  const url = () => `https://transit.example/${word(random, 8)}`;
  const [trips, stops, shapes, routes, services] = [4000, 2000, 270, 100, 40].map((count) =>
    Math.max(2, Math.round(count * scale)),
  );
  const tables = {
    AGENCY: rows(2, (index) => ({
      agency_id: `A${index}`,
      agency_name: name(),
      agency_url: url(),
      agency_timezone: 'Europe/Madrid',
      agency_lang: 'es',
      agency_phone: word(random, 9, '0123456789'),
      agency_fare_url: url(),
    })),
    FEED_INFO: rows(1, () => ({
      feed_publisher_name: name(),
      feed_publisher_url: url(),
      feed_lang: 'es',
      feed_start_date: day(0),
      feed_end_date: day(365),
      feed_version: 'v1',
    })),
    CALENDAR: rows(services, (index) => ({
      service_id: `C${index}`,
      ...Object.fromEntries(DAYS.map((weekday) => [weekday, `${below(2)}`])),
      start_date: day(below(100)),
      end_date: day(200 + below(100)),
    })),
    // The last service has only these dates.
    CALENDAR_DATES: rows((services + 1) * 5, (index) => ({
      service_id: `C${index % (services + 1)}`,
      date: day(index),
      exception_type: `${below(2)}`,
    })),
    ROUTES: rows(routes, (index) => ({
      route_id: `R${index}`,
      agency_id: `A${below(2)}`,
      route_short_name: `${index}`,
      route_long_name: name(),
      route_desc: below(2) ? name() : '',
      route_type: `${below(4)}`,
      route_url: url(),
      route_color: word(random, 6, '0123456789ABCDEF'),
      route_text_color: 'FFFFFF',
    })),
    STOPS: rows(stops, (index) => ({
      stop_id: `S${index}`,
      stop_code: `${index}`,
      stop_name: name(),
      stop_desc: name(),
      stop_lat: decimal(40),
      stop_lon: decimal(-4),
      zone_id: `Z${below(5)}`,
      stop_url: url(),
      location_type: '12000'[index % 5],
      parent_station: index % 5 ? `S${index - (index % 5)}` : '',
      stop_timezone: 'Europe/Madrid',
      wheelchair_boarding: `${below(3)}`,
    })),
    SHAPES: rows(shapes * POINTS_PER_SHAPE, (index) => ({
      shape_id: `P${Math.floor(index / POINTS_PER_SHAPE)}`,
      shape_pt_lat: decimal(40),
      shape_pt_lon: decimal(-4),
      shape_pt_sequence: `${index % POINTS_PER_SHAPE}`,
      shape_dist_traveled: decimal(index % POINTS_PER_SHAPE),
    })),
    TRIPS: rows(trips, (index) => ({
      route_id: `R${below(routes)}`,
      service_id: `C${below(services + 1)}`,
      trip_id: `T${index}`,
      trip_headsign: name(),
      trip_short_name: word(random, 5),
      direction_id: `${below(2)}`,
      block_id: `B${below(50)}`,
      shape_id: `P${below(shapes)}`,
      wheelchair_accessible: `${below(3)}`,
    })),
    FREQUENCIES: rows(trips, (index) => ({
      trip_id: `T${index}`,
      start_time: clock(below(40_000)),
      end_time: clock(40_000 + below(40_000)),
      headway_secs: `${60 + below(900)}`,
      exact_times: `${below(2)}`,
    })),
    STOP_TIMES: rows(trips * STOPS_PER_TRIP, (index) => ({
      trip_id: `T${Math.floor(index / STOPS_PER_TRIP)}`,
      arrival_time: clock(index * 90),
      departure_time: clock(index * 90 + 30),
      stop_id: index % 199 === 7 ? 'closed' : `S${below(stops)}`,
      stop_sequence: `${index % STOPS_PER_TRIP}`,
      stop_headsign: below(4) ? name() : '',
      pickup_type: `${below(4)}`,
      drop_off_type: `${below(4)}`,
      shape_dist_traveled: decimal(index % STOPS_PER_TRIP),
    })),
  };
  mkdirSync(folder, { recursive: true });
  for (const [table, records] of Object.entries(tables))
    writeFileSync(
      join(folder, `${table}.json`),
      `[\n${records.map((record) => JSON.stringify(record)).join(',\n')}\n]\n`,
    );
  return tables;
}
