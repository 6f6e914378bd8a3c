# Loads the datasets of DCAT catalogues, such as those in samples/catalogues, however each publisher writes them.
'@version': 3
'@strict': true
'@misfit': skip
'@types':
  Text: {type: String, '@languages': [en, '', '*'], '@take': min}
  Term: {type: String, '@text': [rdf:value, rdfs:label, skos:prefLabel], '@take': min}

Dataset:
  '@collection': datasets
  '@context': dcat:Dataset
  _id: IRI
  title: {'@context': dct:title, type: Text, required: true}
  description: {'@context': dct:description, type: Text}
  keywords: {'@context': dcat:keyword, type: [String]}
  issued: {'@context': dct:issued, type: Date, '@take': min}
  modified: {'@context': dct:modified, type: Date, '@take': max}
  publisher: {'@context': dct:publisher, type: String, '@text': [foaf:name, skos:prefLabel, rdfs:label], '@take': min}
  distributions: {'@context': dcat:distribution, refMany: Distribution}
  review: {type: String, default: pending}

Distribution:
  '@collection': distributions
  '@context': dcat:Distribution
  _id: IRI
  title: {'@context': dct:title, type: Text}
  format: {'@context': dct:format, type: Term}
  url: {'@context': {'@id': dcat:downloadURL, owl:equivalentProperty: dcat:accessURL}, type: IRI, '@take': min}
  bytes: {'@context': dcat:byteSize, type: Long}
