# Publishes the documents of samples/shop in schema.org's terms. passwordHash is not named, so it stays private.
'@version': 2
'@strict': true
'@base': https://shop.example
'@context': {'@id': 'https://shop.example/schema', dc:description: A small ship chandler's shop}

Customer:
  '@collection': customers
  '@context': {'@id': schema:Person, owl:equivalentClass: foaf:Person}
  _id: Int32
  name: {'@context': schema:name, type: String, required: true}
  email: {'@context': schema:email, type: String, match: '^.+@.+$', unique: true}
  address:
    '@context': schema:address
    '@class': schema:PostalAddress
    fields:
      city: {'@context': schema:addressLocality, type: String}
      country: {'@context': schema:addressCountry, type: String}

Product:
  '@collection': products
  '@context': schema:Product
  _id: String
  name: {'@context': {'@id': schema:name, '@container': '@language'}, type: String}
  price: {'@context': schema:price, type: Decimal128, min: 0}
  tags: {'@context': schema:keywords, type: [String]}

Order:
  '@collection': orders
  '@context': schema:Order
  _id: ObjectId
  customer: {'@context': schema:customer, refOne: Customer, index: true}
  placed: {'@context': schema:orderDate, type: Date}
  status: {type: String, enum: [open, paid]}
  lines:
    '@context': {'@id': schema:orderedItem, '@container': '@list'}
    '@class': schema:OrderItem
    type: [Object]
    fields:
      product: {'@context': schema:orderedItem, refOne: Product}
      quantity: {'@context': schema:orderQuantity, type: Int32, min: 1}
