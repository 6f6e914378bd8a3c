'@version': 2
'@base': https://shop.example
Customer:
  '@collection': customers
  '@iri': customer/{code}
  name: String
  code: String
Order:
  '@collection': orders
  customer: { refOne: Customer }
