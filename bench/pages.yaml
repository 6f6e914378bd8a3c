'@version': 3
'@base': https://shop.example
Customer:
  '@collection': customers
  _id: Int32
  name: String
Order:
  '@collection': orders
  _id: Int32
  title: String
  customer: { refOne: Customer }
Review:
  '@collection': reviews
  _id: Int32
  title: String
  author: { refOne: Customer }
