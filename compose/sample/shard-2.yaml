source-id: shard-2
enable-gtid: true
from:
  host: shard-2
  port: 3306
  user: binlogbus
  password: "${SOURCE_PASSWORD}"
