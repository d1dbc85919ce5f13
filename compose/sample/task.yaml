# Merges shop_1.orders and shop_2.orders into shop.orders.
name: shop
task-mode: all
shard-mode: pessimistic

target-database:
  host: tidb
  port: 4000
  user: root
  password: ""

mysql-instances:
  - source-id: shard-1
    block-allow-list: shops
    route-rules: [orders, schemas]
  - source-id: shard-2
    block-allow-list: shops
    route-rules: [orders, schemas]

block-allow-list:
  shops:
    do-dbs: ["shop_*"]

routes:
  orders: {schema-pattern: "shop_*", table-pattern: orders, target-schema: shop, target-table: orders}
  schemas: {schema-pattern: "shop_*", target-schema: shop}
