# For each positive case of RML-Core, a `model` that gives its graph or the `reason` why there is none.
# A case's files are its collections. `graph` is the value of --graph, and `common` is the top of every model.

common:
  '@version': 2
  '@api': http://example.com/
  '@ns':
    ex: http://example.com/
    org: http://example.org/
    foaf: http://xmlns.com/foaf/0.1/
    schema: http://schema.org/

cases:
  RMLTC0000: &like0000
    model:
      Student:
        '@collection': student
        '@iri': '{Name}'
        '@context': { '@id': null }
        Name: { '@context': foaf:name, type: String }
  RMLTC0001a: *like0000
  RMLTC0001b: &like0001b
    model:
      Student:
        '@collection': student
        '@context': { '@id': null }
        Name: { '@context': foaf:name, type: String }
  RMLTC0002a:
    model:
      Student:
        '@collection': student
        '@iri': '{ID}/{Name}'
        '@context': foaf:Person
        ID: { '@context': ex:id, type: Int32 }
        Name: { '@context': foaf:name, type: String }
  RMLTC0002b: *like0001b
  RMLTC0003c:
    model:
      Student:
        '@collection': student
        '@iri': 'Student{ID}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        name: { '@context': foaf:name, type: String, '@value': '{FirstName} {LastName}' }
  RMLTC0004a:
    model:
      Student:
        '@collection': student_sport
        '@iri': '{Student}'
        '@context': ex:Student
        Student: { '@context': foaf:name, type: String }
      Sport:
        '@collection': student_sport
        '@iri': '{Sport}'
        '@context': ex:Sport
        Sport: { '@context': foaf:name, type: String }
  RMLTC0005a:
    model:
      Person:
        '@collection': ious
        '@pipeline':
          - $group: { _id: { fname: $fname, lname: $lname }, amounts: { $addToSet: $amount } }
        '@iri': '{_id.fname};{_id.lname}'
        '@context': foaf:Person
        amounts: { '@context': ex:owes, type: [String] }
  RMLTC0006a:
    graph: http://example.com/graph/student
    model:
      Student:
        '@collection': student
        '@pipeline':
          - $group: { _id: BadStudent }
        '@iri': '{_id}'
        '@context': { '@id': null }
        description: { '@context': ex:description, type: String, '@value': Bad Student }
  RMLTC0007a:
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{FirstName}'
        '@context': foaf:Person
        ID: { '@context': { '@id': null }, type: Int32 }
  RMLTC0007b:
    graph: http://example.com/PersonGraph
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{FirstName}'
        '@context': foaf:Person
        ID: { '@context': { '@id': null }, type: Int32 }
        FirstName: { '@context': foaf:name, type: String }
  RMLTC0007c: &like0007c
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{FirstName}'
        '@context': foaf:Person
        '@class': ex:Student
        ID: { '@context': ex:id, type: Int32 }
        FirstName: { '@context': foaf:name, type: String }
  RMLTC0007d: *like0007c
  RMLTC0007e:
    graph: http://example.com/PersonGraph
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{Name}'
        '@context': foaf:Person
        ID: { '@context': ex:id, type: Int32 }
        Name: { '@context': foaf:name, type: String }
  RMLTC0007f:
    graph: http://example.com/PersonGraph
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{FirstName}'
        '@context': foaf:Person
        ID: { '@context': ex:id, type: Int32 }
        FirstName: { '@context': foaf:name, type: String }
  RMLTC0007g:
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{FirstName}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        FirstName: { '@context': foaf:name, type: String }
  RMLTC0008a:
    reason: The graph's name comes from a template. A dump names graphs by collection, by document or with one IRI.
  RMLTC0008b:
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{Name}'
        '@context': foaf:Person
        ID: { '@context': ex:id, type: Int32 }
        Name: { '@context': foaf:name, type: String }
        Sport: { '@context': ex:Sport, type: String, '@iri': '{.}', '@class': 'ex:activity/Sport' }
  RMLTC0008c:
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{Name}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': foaf:name, type: String }
        alsoName: { '@context': ex:name, type: String, '@path': Name }
  RMLTC0009a:
    model:
      Student:
        '@collection': student
        '@iri': 'resource/student_{ID}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': foaf:name, type: String }
        Sport: { '@context': 'ex:ontology/practises', refOne: Sport, foreignField: ID }
      Sport:
        '@collection': sport
        '@iri': 'resource/sport_{ID}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': rdfs:label, type: String }
  RMLTC0009b: &like0009b
    reason: Its statements go to several fixed graphs, and a dump has one.
  RMLTC0010a:
    model:
      Country:
        '@collection': country_info
        '@iri': '{Country Code}'
        '@context': { '@id': null }
        Country Code: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': ex:name, type: String }
  RMLTC0010b: &like0010b
    reason: RML percent-encodes parentheses in a key, and mjld leaves them.
  RMLTC0010c: *like0010b
  RMLTC0011b:
    model:
      Student:
        '@collection': student
        '@iri': 'student/{ID}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        FirstName: { '@context': ex:firstName, type: String }
        LastName: { '@context': ex:lastName, type: String }
      Sport:
        '@collection': sport
        '@iri': 'sport/{ID}'
        '@context': { '@id': null }
        ID: { '@context': ex:id, type: Int32 }
        Description: { '@context': ex:description, type: String }
      Player:
        '@collection': student_sport
        '@pipeline':
          - $group: { _id: $ID_Student, sports: { $addToSet: $ID_Sport } }
        '@iri': 'student/{_id}'
        '@context': { '@id': null }
        _id: { '@context': { '@id': null }, type: Int32 }
        sports: { '@context': ex:plays, refMany: Sport }
  RMLTC0012a:
    model:
      Person:
        '@collection': persons
        '@pipeline':
          - $group: { _id: { fname: $fname, lname: $lname, amount: $amount } }
          - $replaceWith: $_id
        '@context': { '@id': null }
        name: { '@context': foaf:name, type: String, '@value': '{fname} {lname}' }
        amount: { '@context': ex:amount, type: Int32 }
  RMLTC0012b:
    reason: Documents of two collections share a blank node, and a blank node belongs to one document.
  RMLTC0012e:
    model:
      Person:
        '@collection': people
        '@context': { '@id': null }
        firstName: { '@context': org:firstName, type: String }
        lastName: { '@context': org:lastName, type: String }
  RMLTC0013a:
    model:
      Person:
        '@collection': persons
        '@where': { DateOfBirth: { $ne: null } }
        '@iri': 'Person/{ID}/{Name}/{DateOfBirth}'
        '@context': { '@id': null }
        DateOfBirth: { '@context': ex:BirthDay, type: String }
  RMLTC0015a:
    model:
      English:
        '@collection': country_en
        '@iri': '{Code}'
        '@context': { '@id': null }
        Name: { '@context': { '@id': rdfs:label, '@language': en }, type: String }
      Spanish:
        '@collection': country_es
        '@iri': '{Code}'
        '@context': { '@id': null }
        Name: { '@context': { '@id': rdfs:label, '@language': es }, type: String }
  RMLTC0019a:
    reason: One field holds both absolute and relative IRIs, and a template is one or the other.
  RMLTC0020a:
    model:
      Student:
        '@collection': student
        '@iri': '{Name}'
        '@context': foaf:Person
  RMLTC0021a:
    model:
      Student:
        '@collection': student
        '@iri': 'Student/{ID}/{Name}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        Sport: { '@context': ex:sameSportAs, refOne: Student, foreignField: Sport }
  RMLTC0022a:
    model:
      Student:
        '@collection': student
        '@iri': '{Name}'
        '@context': { '@id': null }
        Name: { '@context': foaf:name, type: String }
        Age: { '@context': { '@id': ex:age, '@type': xsd:int }, type: Int32 }
  RMLTC0022b: &like0022b
    reason: The datatype comes from the data, and a field has one.
  RMLTC0022c: *like0022b
  RMLTC0022d:
    model:
      Item:
        '@collection': data
        '@iri': '{FOO}'
        '@context': { '@id': null }
        FOO: { '@context': ex:x, type: Int32 }
  RMLTC0022e: *like0022b
  RMLTC0023f:
    model:
      Student:
        '@collection': student
        '@pipeline':
          - $set: { name: '${Name}' }
        '@iri': '{name}'
        '@context': foaf:Person
  RMLTC0025a:
    model:
      Person:
        '@collection': persons
        '@iri': 'Student/{fname}/{lname}'
        '@context': { '@id': null }
        amounts: { '@context': { '@id': ex:amount, '@container': '@set' }, type: [Int32] }
  RMLTC0025c:
    model:
      Person:
        '@collection': persons
        '@pipeline':
          - $unwind: $names
          - $unset: _id
        '@iri': 'Student/{names}'
        '@context': { '@id': null }
        amounts: { '@context': { '@id': ex:amount, '@container': '@set' }, type: [Int32] }
  RMLTC0026a: &like0026a
    model:
      First:
        '@collection': persons
        '@iri': '{fname}'
        '@context': { '@id': null }
        amount: { '@context': ex:amount, type: Int32 }
      Last:
        '@collection': persons
        '@iri': '{lname}'
        '@context': { '@id': null }
        amount: { '@context': ex:amount, type: Int32 }
  RMLTC0026b:
    model:
      First:
        '@collection': persons
        '@iri': 'http://tp1.com/{fname}'
        '@context': { '@id': null }
        amount: { '@context': ex:amount, type: Int32 }
      Last:
        '@collection': persons
        '@iri': '{lname}'
        '@context': { '@id': null }
        amount: { '@context': ex:amount, type: Int32 }
  RMLTC0026c: *like0026a
  RMLTC0026d:
    model:
      First:
        '@collection': persons
        '@iri': 'http://example2.com/{fname}'
        '@context': { '@id': null }
        amount: { '@context': ex:amount, type: Int32 }
      Last:
        '@collection': persons
        '@iri': 'http://example2.com/{lname}'
        '@context': { '@id': null }
        amount: { '@context': ex:amount, type: Int32 }
  RMLTC0027a:
    model:
      Student:
        '@collection': student
        '@iri': 'Person/{Name}'
        '@context': foaf:Person
  RMLTC0027b:
    reason: It asks for IRIs with spaces, which are not valid.
  RMLTC0027c:
    reason: It leaves letters beyond ASCII as they are in a key, and mjld percent-encodes them.
  RMLTC0028a:
    model:
      Item:
        '@collection': data
        '@iri': 'https://example.org/instances/{id}'
        '@context': { '@id': null }
        p: { '@context': 'org:ns/p', type: Boolean, '@value': true }
  RMLTC0028b: *like0009b
  RMLTC0028c:
    model:
      Item:
        '@collection': data
        '@iri': 'https://example.org/instances/{id}'
        '@context': { '@id': null }
        p: { '@context': { '@id': 'org:ns/p', '@language': en }, type: String, '@value': train }
  RMLTC0029a:
    model:
      Item:
        '@collection': data
        '@pipeline':
          - $group: { _id: example, values: { $push: $FOO } }
        '@iri': '{_id}'
        '@context': { '@id': null }
        values: { '@context': ex:x, type: [String] }
  RMLTC0030a: &like0030a
    model:
      Student:
        '@collection': student
        '@iri': 'resource/student_{ID}'
        '@context': 'ex:ontology/Student'
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': foaf:name, type: String }
        Sport: { '@context': 'ex:ontology/practises', refOne: Sport, foreignField: ID }
      Sport:
        '@collection': sport
        '@iri': 'resource/sport_{ID}'
        '@context': 'ex:ontology/Sport'
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': rdfs:label, type: String }
  RMLTC0030b: *like0030a
  RMLTC0030c: &like0030c
    model:
      Student:
        '@collection': student
        '@iri': 'resource/student_{ID}'
        '@context': 'ex:ontology/Student'
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': foaf:name, type: String }
        Sport: { '@context': 'ex:ontology/practises', refOne: Sport, foreignField: constant }
      Sport:
        '@collection': sport
        '@pipeline':
          - $set: { constant: 100 }
        '@iri': 'resource/sport_{ID}'
        '@context': 'ex:ontology/Sport'
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': rdfs:label, type: String }
  RMLTC0030d: *like0030c
  RMLTC0030e: &like0030e
    model:
      Student:
        '@collection': student
        '@pipeline':
          - $set: { constant: 100 }
        '@iri': 'resource/student_{ID}'
        '@context': 'ex:ontology/Student'
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': foaf:name, type: String }
        constant: { '@context': 'ex:ontology/practises', refOne: Sport, foreignField: ID }
      Sport:
        '@collection': sport
        '@iri': 'resource/sport_{ID}'
        '@context': 'ex:ontology/Sport'
        ID: { '@context': { '@id': null }, type: Int32 }
        Name: { '@context': rdfs:label, type: String }
  RMLTC0030f: *like0030e
  RMLTC0031a:
    model:
      Item:
        '@collection': data
        '@iri': '{ID}'
        '@context': { '@id': null }
        ID: { '@context': { '@id': null }, type: Int32 }
        label: { '@context': { '@id': rdfs:label, '@language': en }, type: String }
  RMLTC0031b:
    model:
      Item:
        '@collection': data
        '@pipeline':
          - $group: { _id: $ID, labels: { $push: { k: $language, v: $label } } }
          - $set: { labels: { $arrayToObject: $labels } }
        '@iri': '{_id}'
        '@context': { '@id': null }
        _id: { '@context': { '@id': null }, type: Int32 }
        labels: { '@context': { '@id': rdfs:label, '@container': '@language' }, type: String }
  RMLTC0031c:
    model:
      Item:
        '@collection': data
        '@pipeline':
          - $group: { _id: $ID, labels: { $push: { k: { $concat: [$language, '-', $region] }, v: $label } } }
          - $set: { labels: { $arrayToObject: $labels } }
        '@iri': '{_id}'
        '@context': { '@id': null }
        _id: { '@context': { '@id': null }, type: Int32 }
        labels: { '@context': { '@id': rdfs:label, '@container': '@language' }, type: String }
