'@version': 3
'@base': https://shop.example
Customer:
  '@collection': customers
  name: String
Order:
  '@collection': orders
  title: String
  customer: { refOne: Customer }
Review:
  '@collection': reviews
  title: String
  author: { refOne: Customer }
