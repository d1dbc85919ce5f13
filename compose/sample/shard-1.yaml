source-id: shard-1
enable-gtid: true
from:
  host: shard-1
  port: 3306
  user: binlogbus
  password: "${SOURCE_PASSWORD}"
