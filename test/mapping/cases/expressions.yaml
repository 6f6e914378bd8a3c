# Expressions and the keys for untidy input, in their corners. The last part has values that must not be dropped in silence.

- name: operators bind as in JavaScript
  run: dump
  model: |
    '@version': 3
    Sum:
      Last name: {type: String, select: false}
      a: {type: Mixed, '@value': '{= 1 + 2 * 3 - -4 % 3}'}
      b: {type: Mixed, '@value': '{= 7 / 2}'}
      c: {type: Mixed, '@value': '{= 1 < 2 == true && !false || false}'}
      d: {type: String, '@value': '{= concat(`Last name`, "}\{")}'}
      e: {type: String, '@value': '{= 1 + 1}'}
      f: {type: String, '@value': '{= substring("a😀bc", 1, 2)}-{= replace("a.b.c", ".", "$&")}-{= extract("x12y", "\d+")}'}
  documents:
    Sum: |
      {"_id": "a", "Last name": "Varga"}
  rdf: |
    <sum/a> a s:Sum ; s:a 8 ; s:b 3.5e0 ; s:c true ; s:d "Varga}\\{" ; s:e "2" ; s:f "😀b-a$&b$&c-12" .

- name: a computed value takes an IRI, a label, a table or a reference
  run: both
  model: |
    '@version': 3
    Land: {}
    Port:
      code: String
      area: {type: String, '@value': '{= substring(code, 0, 1)}', '@iri': 'area/{.}', '@label': schema:name}
      kind: {type: String, '@value': '{= contains(code, "-") ? "sea" : "river"}', '@values': {sea: schema:SeaBodyOfWater, river: schema:RiverBodyOfWater}}
      land: {refOne: Land, '@value': '{= lower(extract(code, "^(\w+)-"))}'}
  documents:
    Land: |
      {"_id": "gb"}
    Port: |
      {"_id": "a", "code": "GB-OBA"}
  rdf: |
    <land/gb> a s:Land .
    <port/a> a s:Port ; s:code "GB-OBA" ; s:area <area/G> ; s:kind schema:SeaBodyOfWater ; s:land <land/gb> .
    <area/G> schema:name "G" .

- name: a computed IRI finds its stored document
  run: load
  model: |
    '@version': 3
    Film: {'@iri': 'film/{= slug(title)}', title: String, year: Int32}
  before:
    Film: |
      {"_id": 1, "title": "Ebb & Flow", "cost": 5}
  rdf: |
    <film/ebb-flow> s:title "Ebb & Flow" ; s:year 1999 .
  documents:
    Film: |
      {"_id": 1, "title": "Ebb & Flow", "cost": 5, "year": 1999}

- name: an IRI with a key and an expression gives the key back
  run: both
  model: |
    '@version': 3
    Order: {'@iri': 'order/{_id}-{= slug(title)}', _id: Int32, title: String}
  documents:
    Order: |
      {"_id": 7, "title": "2 ropes"}
  rdf: |
    <order/7-2-ropes> a s:Order ; s:title "2 ropes" .

- name: an expression reads below a Mixed field
  run: dump
  model: |
    '@version': 3
    Boat:
      extra: {type: Mixed, select: false}
      crew: {type: Int32, '@value': '{= count(extra.crew.name)}'}
      names: {type: String, '@value': '{= upper(extra.crew.name)}'}
      flag: {type: String, '@value': '{extra.flag}'}
  documents:
    Boat: |
      {"_id": "a", "extra": {"crew": [{"name": "ines", "pay": "secret"}, {"name": "omar"}], "flag": "GB"}}
      {"_id": "b", "extra": {"crew": {"name": "ada"}}}
      {"_id": "c", "extra": 3}
  rdf: |
    <boat/a> a s:Boat ; s:crew 2 ; s:names "INES", "OMAR" ; s:flag "GB" .
    <boat/b> a s:Boat ; s:crew 1 ; s:names "ADA" . <boat/c> a s:Boat ; s:crew 0 .

- name: an expression that gives a private object publishes nothing of it
  run: dump
  model: |
    '@version': 3
    Boat:
      extra: {type: Mixed, select: false}
      a: {type: Mixed, '@value': '{= extra}'}
      b: {type: Mixed, '@value': '{= first(extra.crew)}'}
      c: {type: String, '@value': 'x{= extra}'}
      d: {type: Mixed, '@value': '{extra}'}
  args: [--no-strict]
  documents:
    Boat: |
      {"_id": "a", "extra": {"crew": [{"pay": "secret"}]}}
  rdf: |
    <boat/a> a s:Boat .

- name: a default goes into a new document and its objects, and never into a stored one
  run: load
  model: &defaults |
    '@version': 3
    Boat:
      name: String
      state: {type: String, default: new}
      owner: {type: String, default: nobody, select: false}
      crew: {type: [Object], fields: {name: String, rank: {type: Int32, default: 1}}}
  before:
    Boat: |
      {"_id": "old", "name": "Ada"}
  rdf: |
    <boat/old> s:name "Ada II" ; s:crew [ s:name "Omar" ] . <boat/new> s:name "Bea" ; s:crew [ s:name "Ines" ] .
  documents:
    Boat: |
      {"_id": "old", "name": "Ada II", "crew": [{"name": "Omar"}]}
      {"_id": "new", "name": "Bea", "state": "new", "owner": "nobody", "crew": [{"name": "Ines", "rank": 1}]}

- name: a mirror leaves an unstated field alone only while it holds its default
  run: load
  model: *defaults
  args: [--mode, mirror]
  before:
    Boat: |
      {"_id": "a", "name": "Ada", "state": "new", "owner": "nobody", "crew": [{"name": "Ines", "rank": 1}]}
      {"_id": "b", "name": "Bea", "state": "sunk", "owner": "Omar", "crew": [{"name": "Ines", "rank": 2}]}
  rdf: |
    <boat/a> s:name "Ada" ; s:crew [ s:name "Ines" ] . <boat/b> s:name "Bea" ; s:crew [ s:name "Ines" ] .
  documents:
    Boat: |
      {"_id": "a", "name": "Ada", "state": "new", "owner": "nobody", "crew": [{"name": "Ines", "rank": 1}]}
      {"_id": "b", "name": "Bea", "owner": "Omar", "crew": [{"name": "Ines"}]}

- name: a skipped value keeps what is stored, in a strict mirror too
  run: load
  model: |
    '@version': 3
    '@misfit': skip
    '@strict': true
    File:
      size: Int32
      parts: [Int32]
      kind: {type: String, '@values': {csv: 'http://formats.example/CSV'}}
      by: {type: String, '@iri': 'person/{.}'}
      about: {fields: {pages: Int32, note: String}}
  args: [--mode, mirror]
  before:
    File: |
      {"_id": "a", "size": 3, "parts": [1], "kind": "csv", "by": "ines", "about": {"pages": 2, "note": "x"}}
  rdf: |
    <file/a> s:size "big" ; s:parts "some" ; s:kind ex:Other ; s:by ex:somebody ; s:about [ s:pages "few" ; s:note "y" ] .
    <file/b> s:size "big" ; s:parts "some", 2 ; s:kind ex:Other ; s:by ex:somebody ; s:about [ s:pages "few" ; s:note "y" ] .
  documents:
    File: |
      {"_id": "a", "size": 3, "parts": [1], "kind": "csv", "by": "ines", "about": {"pages": 2, "note": "y"}}
      {"_id": "b", "parts": [2], "about": {"note": "y"}}
  says: [could not be cast]

- name: text in the place of an object or a reference is skipped
  run: load
  model: |
    '@version': 3
    '@misfit': skip
    Agent: {_id: Int32}
    File: {name: String, by: {refOne: Agent}, about: {fields: {pages: Int32}}, at: Date}
  rdf: |
    <file/a> s:name "a" ; s:by "somebody" ; s:about "little" ; s:at [ ex:year 1999 ] .
  documents:
    File: |
      {"_id": "a", "name": "a"}

- name: a required field is never skipped
  run: load
  model: |
    '@version': 3
    '@misfit': skip
    File: {size: {type: Int32, required: true}}
  rdf: |
    <file/a> s:size "big" .
  exit: 1
  says: [size]

- name: '@take compares numbers and dates by value, and text by code point'
  run: load
  model: |
    '@version': 3
    '@strict': true
    File:
      size: {type: Number, '@take': max, '@misfit': skip}
      at: {type: Date, '@take': min}
      name: {type: String, '@take': max}
      by: {type: Int32, '@iri': 'person/{.}', '@take': max}
      level: {type: Int32, '@values': {1: 'urn:level:low', 2: 'urn:level:high'}, '@take': min, '@misfit': skip}
  rdf: |
    <file/a> s:size 9, "10", "big", 9.5 ; s:name "\uFFFD", "😀" ; s:by <person/9>, <person/10> ;
      s:level <urn:level:awful>, <urn:level:high>, <urn:level:low> ;
      s:at "2020-01-01T01:00:00+05:00"^^xsd:dateTime, "2019-12-31T23:00:00Z"^^xsd:dateTime .
  documents:
    File: |
      {"_id": "a", "size": 10, "name": "😀", "by": 10, "level": 1, "at": {"$date": "2019-12-31T20:00:00Z"}}
  says: [takes one]

- name: '@text reads a named node that several documents share'
  run: load
  model: |
    '@version': 3
    '@strict': true
    File: {format: {type: String, '@text': [rdf:value, schema:name]}}
  rdf: |
    <file/a> s:format ex:csv . <file/b> s:format ex:csv . <file/c> s:format [ schema:name "XML"@en ] .
    ex:csv schema:name "Commas" ; rdf:value "text/csv" .
  documents:
    File: |
      {"_id": "a", "format": "text/csv"}
      {"_id": "b", "format": "text/csv"}
      {"_id": "c", "format": "XML"}

- name: a mirror changes a key that is read backwards only if it gave a triple, or one is stated
  run: load
  model: |
    '@version': 3
    Film:
      title: String
      hours: {type: Int32, select: false}
      minutes: {type: Int32, select: false}
      length: {type: String, '@value': 'PT{hours}H{minutes}M'}
  args: [--mode, mirror]
  before:
    Film: |
      {"_id": "changed", "hours": 1, "minutes": 2}
      {"_id": "removed", "hours": 1, "minutes": 2}
      {"_id": "private", "hours": 1}
      {"_id": "unread", "hours": 1}
  rdf: |
    <film/changed> s:length "PT3H4M" . <film/removed> s:title "r" . <film/private> s:title "p" . <film/unread> s:length "long" .
  documents:
    Film: |
      {"_id": "changed", "hours": 3, "minutes": 4}
      {"_id": "removed", "title": "r"}
      {"_id": "private", "hours": 1, "title": "p"}
      {"_id": "unread", "hours": 1}

- name: a key that is read backwards must keep the rules of its field
  run: load
  model: |
    '@version': 3
    Film: {runtime: {type: Int32, select: false, max: 300}, length: {type: String, '@value': 'PT{runtime}M'}}
  rdf: |
    <film/f> s:length "PT500M" .
  exit: 1
  says: [runtime, above the max]

- name: text that reads in two ways stores nothing
  run: load
  model: |
    '@version': 3
    Person: {first: {type: String, select: false}, last: {type: String, select: false}, name: {type: String, '@value': '{first} {last}'}}
  rdf: |
    <person/a> s:name "Ines Varga" . <person/b> s:name "Ana Maria Varga" .
  documents:
    Person: |
      {"_id": "a", "first": "Ines", "last": "Varga"}
      {"_id": "b"}
  says: [disagree, Person.name]

- name: a mirror keeps the local fields of a join that gave no link
  run: load
  model: |
    '@version': 3
    Port: {land: String, code: Int32}
    Boat:
      name: String
      land: {type: String, select: false}
      code: {type: Int32, select: false}
      home: {refOne: Port, localField: [land, code], foreignField: [land, code]}
  args: [--mode, mirror, --no-strict]
  before:
    Port: &ports |
      {"_id": "oban", "land": "GB", "code": 1}
      {"_id": "obama", "land": "JP", "code": 2}
    Boat: |
      {"_id": "moved", "land": "GB", "code": 1}
      {"_id": "gone", "land": "GB", "code": 1}
      {"_id": "lost", "land": "GB", "code": 2}
  rdf: |
    <port/oban> s:land "GB" ; s:code 1 . <port/obama> s:land "JP" ; s:code 2 .
    <boat/moved> s:home <port/obama> . <boat/gone> s:name "g" . <boat/lost> s:name "l" .
  documents:
    Port: *ports
    Boat: |
      {"_id": "moved", "land": "JP", "code": 2}
      {"_id": "gone", "name": "g"}
      {"_id": "lost", "name": "l", "land": "GB", "code": 2}

- name: a local field of a join must keep its rules
  run: load
  model: |
    '@version': 3
    Port: {land: String, code: Int32}
    Boat:
      land: {type: String, select: false, enum: [GB]}
      code: {type: Int32, select: false}
      home: {refOne: Port, localField: [land, code], foreignField: [land, code]}
  rdf: |
    <port/obama> s:land "JP" ; s:code 2 . <boat/a> s:home <port/obama> .
  exit: 1
  says: [land, not in the enum]

- name: under @encode iri a key has no tag, and either spelling is read
  run: load
  model: |
    '@version': 3
    '@encode': iri
    Town: {_id: String, near: {refOne: Town}}
  rdf: |
    <town/Växjö> s:near <town/Malm%C3%B6> . <town/Malm%C3%B6> s:near <town/65a1b2c3d4e5f60718293a4b> .
  documents:
    Town: |
      {"_id": "Växjö", "near": "Malmö"}
      {"_id": "Malmö", "near": "65a1b2c3d4e5f60718293a4b"}
  says: [encode otherwise]

- name: --out does not overwrite a table of the model
  run: dump
  files: {lands.csv: "name,iri\nScotland,http://lands.example/SCT\n"}
  model: |
    '@version': 3
    Port: {land: {type: String, '@values': lands.csv}}
  args: [--out, lands.csv, --format, nquads]
  documents:
    Port: |
      {"_id": "a", "land": "Scotland"}
  exit: 2
  says: [lands.csv, overwrite]

- name: --report does not overwrite a table of the model
  run: load
  files: {lands.csv: "name,iri\nScotland,http://lands.example/SCT\n"}
  model: |
    '@version': 3
    Port: {land: {type: String, '@values': lands.csv}}
  args: [--report, lands.csv]
  rdf: |
    <port/a> s:land <http://lands.example/SCT> .
  exit: 2
  says: [lands.csv, overwrite]

# Nothing is dropped in silence.

- name: load leaves an array alone that a path leads through, and counts what disagrees
  run: load
  model: |
    Order: {note: String, sku: {'@path': lines.sku, type: [String]}}
  before:
    Order: |
      {"_id": "a", "lines": [{"sku": "rope", "cost": 1}, {"sku": "tar"}]}
  rdf: |
    <order/a> s:note "n" ; s:sku "rope", "oar" .
  documents:
    Order: |
      {"_id": "a", "note": "n", "lines": [{"sku": "rope", "cost": 1}, {"sku": "tar"}]}
  says: [disagree, Order.lines.sku]

- name: load stores nothing for a path through a declared array
  run: load
  model: |
    Order: {lines: {type: [Object], fields: {sku: String}}, all: {'@path': lines.sku, type: [String]}}
  rdf: |
    <order/a> s:lines [ s:sku "rope" ] ; s:all "rope", "oar" .
  documents:
    Order: |
      {"_id": "a", "lines": [{"sku": "rope"}]}
  says: [disagree, Order.all]

- name: a misspelled key of a template is counted, with a warning
  run: dump
  model: |
    Person: {first: String, last: String, name: {type: String, '@value': '{frist} {last}'}}
  documents:
    Person: |
      {"_id": "a", "first": "Ines", "last": "Varga"}
  says: [lack the value of a key, Person.name, no document has, Did you mean first]

- name: a key of a template that holds an array is counted
  run: dump
  model: |
    Person: {name: {type: String, '@value': '{first} {last}'}}
  documents:
    Person: |
      {"_id": "a", "first": "Ines", "last": "Varga"}
      {"_id": "b", "first": ["Ana", "Maria"], "last": "Varga"}
  says: [lack the value of a key, Person.name]

- name: empty text under @iri counts as null, but a document keeps its IRI
  run: dump
  model: |
    Book: {author: {type: String, '@iri': 'author/{.}'}}
  documents:
    Book: |
      {"_id": "", "author": ""}
  rdf: |
    <book/str:> a s:Book .
  says: [Nulls left out, Book.author]

- name: '@null applies under a flat object'
  run: dump
  model: |
    '@strict': true
    Film:
      rating: {'@path': ., fields: {score: {type: Int32, '@null': [N/A]}, votes: Int32}}
  documents:
    Film: |
      {"_id": "a", "score": "N/A", "votes": 3}
  rdf: |
    <film/a> a s:Film ; s:rating [ s:votes 3 ] .

- name: '@null of a flat object applies to its fields'
  run: dump
  model: |
    '@strict': true
    Film:
      rating: {'@path': ., '@null': [N/A], fields: {score: Int32, votes: Int32}}
  documents:
    Film: |
      {"_id": "a", "score": "N/A", "votes": 3}
  rdf: |
    <film/a> a s:Film ; s:rating [ s:votes 3 ] .

- name: two fields that publish all of an array between them leave nothing out
  run: dump
  model: &parts |
    Order:
      goods: {'@path': lines, type: [Object], fields: {sku: String}}
      amounts: {'@path': lines, type: [Object], fields: {quantity: Int32}}
  args: [--unmapped, error]
  documents:
    Order: |
      {"_id": "a", "lines": [{"sku": "rope", "quantity": 2}]}
  rdf: |
    <order/a> a s:Order ; s:goods [ s:sku "rope" ] ; s:amounts [ s:quantity 2 ] .

- name: what neither of two fields publishes of an array is reported
  run: dump
  model: *parts
  documents:
    Order: |
      {"_id": "a", "lines": [{"sku": "rope", "quantity": 2, "cost": 1}]}
  says: [Order.lines.cost]

- name: a time zone without a colon is cast
  run: load
  model: |
    File: {at: Date}
  rdf: |
    <file/a> s:at "2024-03-13T09:30:00+0000" . <file/b> s:at "2024-03-13T09:30:00.5-0130"^^xsd:dateTime .
  documents:
    File: |
      {"_id": "a", "at": {"$date": "2024-03-13T09:30:00Z"}}
      {"_id": "b", "at": {"$date": "2024-03-13T11:00:00.500Z"}}

- name: the summary names a value that a table lacks, and the table
  run: dump
  model: |
    Port: {land: {type: String, '@values': {Scotland: 'http://lands.example/SCT'}}}
  documents:
    Port: |
      {"_id": "a", "land": "Wales"}
  says: ['"Wales" is not in @values']

- name: a computed triple that disagrees with its document is counted
  run: load
  model: |
    Person: {first: String, last: String, name: {type: String, '@value': '{first} {last}'}}
  rdf: |
    <person/a> s:first "Ines" ; s:last "Varga" ; s:name "Omar Sy" .
  documents:
    Person: |
      {"_id": "a", "first": "Ines", "last": "Varga"}
  says: [disagree, Person.name]
