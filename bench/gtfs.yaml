# The graph of the GTFS-Madrid benchmark, from a feed whose values are all text.
# Services and shapes have no documents of their own, so a trip links to them by template, with no join.
'@version': 2
'@api': http://transport.linkeddata.es/madrid/
'@schema': http://vocab.gtfs.org/terms#
'@null': ['']
'@ns':
  gtfs: http://vocab.gtfs.org/terms#
  resource: http://transport.linkeddata.es/resource/
  dct: http://purl.org/dc/terms/
  schema: http://schema.org/

StopTime:
  '@collection': STOP_TIMES
  '@iri': 'metro/stoptimes/{trip_id}-{stop_id}-{arrival_time}'
  trip_id: { '@context': gtfs:trip, refOne: Trip, foreignField: trip_id }
  stop_id: { '@context': gtfs:stop, refOne: Stop, foreignField: stop_id }
  arrival_time: { '@context': gtfs:arrivalTime, type: String }
  departure_time: { '@context': gtfs:departureTime, type: String }
  stop_sequence: { '@context': { '@id': gtfs:stopSequence, '@type': xsd:integer }, type: String }
  stop_headsign: { '@context': gtfs:headsign, type: String }
  pickup_type: { '@context': gtfs:pickupType, type: String, '@iri': 'resource:PickupType/{.}' }
  drop_off_type: { '@context': gtfs:dropOffType, type: String, '@iri': 'resource:DropOffType/{.}' }
  shape_dist_traveled: { '@context': { '@id': gtfs:distanceTraveled, '@type': xsd:double }, type: String }

Trip:
  '@collection': TRIPS
  '@iri': 'metro/trips/{trip_id}'
  trip_headsign: { '@context': gtfs:headsign, type: String }
  trip_short_name: { '@context': gtfs:shortName, type: String }
  direction_id: { '@context': gtfs:direction, type: String }
  block_id: { '@context': gtfs:block, type: String }
  wheelchair_accessible:
    { '@context': gtfs:wheelchairAccessible, type: String, '@iri': 'resource:WheelchairBoardingStatus/{.}' }
  route_id: { '@context': gtfs:route, refOne: Route, foreignField: route_id }
  service_id: { '@context': gtfs:service, type: String, '@iri': 'metro/services/{.}' }
  shape_id: { '@context': gtfs:shape, type: String, '@iri': 'metro/shape/{.}' }

Route:
  '@collection': ROUTES
  '@iri': 'metro/routes/{route_id}'
  route_short_name: { '@context': gtfs:shortName, type: String }
  route_long_name: { '@context': gtfs:longName, type: String }
  route_desc: { '@context': dct:description, type: String }
  route_type: { '@context': gtfs:routeType, type: String, '@iri': 'resource:RouteType/{.}' }
  route_url: { '@context': gtfs:routeUrl, type: IRI }
  route_color: { '@context': gtfs:color, type: String }
  route_text_color: { '@context': gtfs:textColor, type: String }
  agency_id: { '@context': gtfs:agency, refOne: Agency, foreignField: agency_id }

Agency:
  '@collection': AGENCY
  '@iri': 'agency/{agency_id}'
  agency_url: { '@context': foaf:page, type: IRI }
  agency_name: { '@context': foaf:name, type: String }
  agency_timezone: { '@context': gtfs:timeZone, type: String }
  agency_lang: { '@context': dct:language, type: String }
  agency_phone: { '@context': foaf:phone, type: String }
  agency_fare_url: { '@context': gtfs:fareUrl, type: IRI }

Stop:
  '@collection': STOPS
  '@iri': 'metro/stops/{stop_id}'
  stop_id: { '@context': dct:identifier, type: String }
  stop_code: { '@context': gtfs:code, type: String }
  stop_name: { '@context': foaf:name, type: String }
  stop_desc: { '@context': dct:description, type: String }
  stop_lat: { '@context': { '@id': geo:lat, '@type': xsd:double }, type: String }
  stop_lon: { '@context': { '@id': geo:long, '@type': xsd:double }, type: String }
  zone_id: { '@context': gtfs:zone, type: String }
  stop_url: { '@context': foaf:page, type: IRI }
  location_type: { '@context': gtfs:locationType, type: String, '@iri': 'resource:LocationType/{.}' }
  stop_timezone: { '@context': gtfs:timeZone, type: String }
  wheelchair_boarding:
    { '@context': gtfs:wheelchairAccessible, type: String, '@iri': 'resource:WheelchairBoardingStatus/{.}' }
  parent_station: { '@context': gtfs:parentStation, refOne: Stop, foreignField: stop_id }

CalendarRule:
  '@collection': CALENDAR
  '@iri': 'metro/calendar_rules/{service_id}'
  service_id:
    { '@context': { '@reverse': gtfs:serviceRule }, type: String, '@iri': 'metro/services/{.}', '@class': gtfs:Service }
  monday: { '@context': { '@id': gtfs:monday, '@type': xsd:boolean }, type: String }
  tuesday: { '@context': { '@id': gtfs:tuesday, '@type': xsd:boolean }, type: String }
  wednesday: { '@context': { '@id': gtfs:wednesday, '@type': xsd:boolean }, type: String }
  thursday: { '@context': { '@id': gtfs:thursday, '@type': xsd:boolean }, type: String }
  friday: { '@context': { '@id': gtfs:friday, '@type': xsd:boolean }, type: String }
  saturday: { '@context': { '@id': gtfs:saturday, '@type': xsd:boolean }, type: String }
  sunday: { '@context': { '@id': gtfs:sunday, '@type': xsd:boolean }, type: String }
  start_date: { '@context': { '@id': schema:startDate, '@type': xsd:date }, type: String }
  end_date: { '@context': { '@id': schema:endDate, '@type': xsd:date }, type: String }

CalendarDateRule:
  '@collection': CALENDAR_DATES
  '@iri': 'metro/calendar_date_rule/{service_id}-{date}'
  service_id:
    { '@context': { '@reverse': gtfs:serviceRule }, type: String, '@iri': 'metro/services/{.}', '@class': gtfs:Service }
  date: { '@context': { '@id': dct:date, '@type': xsd:date }, type: String }
  exception_type: { '@context': { '@id': gtfs:dateAddition, '@type': xsd:boolean }, type: String }

Feed:
  '@collection': FEED_INFO
  '@iri': 'metro/feed/{feed_publisher_name}'
  feed_publisher_name: { '@context': dct:publisher, type: String }
  feed_publisher_url: { '@context': foaf:page, type: IRI }
  feed_lang: { '@context': dct:language, type: String }
  feed_start_date: { '@context': { '@id': schema:startDate, '@type': xsd:date }, type: String }
  feed_end_date: { '@context': { '@id': schema:endDate, '@type': xsd:date }, type: String }
  feed_version: { '@context': schema:version, type: String }

ShapePoint:
  '@collection': SHAPES
  '@iri': 'metro/shape_point/{shape_id}-{shape_pt_sequence}'
  shape_id:
    { '@context': { '@reverse': gtfs:shapePoint }, type: String, '@iri': 'metro/shape/{.}', '@class': gtfs:Shape }
  shape_pt_lat: { '@context': { '@id': geo:lat, '@type': xsd:double }, type: String }
  shape_pt_lon: { '@context': { '@id': geo:long, '@type': xsd:double }, type: String }
  shape_pt_sequence: { '@context': gtfs:pointSequence, type: String }
  shape_dist_traveled: { '@context': { '@id': gtfs:distanceTraveled, '@type': xsd:double }, type: String }

Frequency:
  '@collection': FREQUENCIES
  '@iri': 'metro/frequency/{trip_id}-{start_time}'
  trip_id: { '@context': gtfs:trip, refOne: Trip, foreignField: trip_id }
  start_time: { '@context': gtfs:startTime, type: String }
  end_time: { '@context': gtfs:endTime, type: String }
  headway_secs: { '@context': { '@id': gtfs:headwaySeconds, '@type': xsd:integer }, type: String }
  exact_times: { '@context': { '@id': gtfs:exactTimes, '@type': xsd:boolean }, type: String }
