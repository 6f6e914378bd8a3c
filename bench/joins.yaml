'@version': 2
'@base': https://shop.example
Customer:
  '@collection': customers
  name: String
  code: String
Order:
  '@collection': orders
  customer: { refOne: Customer, foreignField: code }
