CREATE DATABASE shop_2;
USE shop_2;

-- Each shard has its own range of ids, so their rows can share a table.
CREATE TABLE orders (
    id BIGINT PRIMARY KEY AUTO_INCREMENT,
    customer VARCHAR(40) NOT NULL,
    amount DECIMAL(10, 2) NOT NULL,
    placed DATETIME NOT NULL DEFAULT CURRENT_TIMESTAMP,
    KEY (customer)
) AUTO_INCREMENT = 2000000001;

INSERT INTO orders (customer, amount)
WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1000)
SELECT CONCAT('customer ', n % 97), n / 4 FROM numbers;
