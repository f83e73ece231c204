-- sampled: __u0, "id")
-- not on citus: it does not count in steps
SELECT COUNT(DISTINCT id) AS n FROM sales

-- sampled
SELECT channel, COUNT(DISTINCT item) AS items, COUNT(DISTINCT item) FILTER (WHERE qty > 8 AND price > 99) AS dear,
  SUM(price) / COUNT(DISTINCT item) AS each, COUNT(*) AS n FROM sales GROUP BY channel ORDER BY channel

-- sampled
SELECT shop, COUNT(DISTINCT CASE WHEN price > 99.9 THEN item END) AS n FROM sales GROUP BY ROLLUP (shop)

-- sampled
SELECT COUNT(DISTINCT channel) AS n, COUNT(*) AS all_rows FROM sales

-- sampled
SELECT kind, COUNT(DISTINCT i.item) AS n FROM sales s JOIN items i ON i.item = s.item GROUP BY kind

-- sampled: HAVING
SELECT shop, COUNT(*) AS n, AVG(top) AS top FROM (SELECT shop, item, MAX(price) AS top FROM sales GROUP BY 1, 2 HAVING SUM(qty) > 10) g GROUP BY shop

-- sampled: SELECT DISTINCT
SELECT shop, COUNT(*) AS n FROM (SELECT DISTINCT item, shop FROM sales WHERE price > 99.5) d GROUP BY shop

-- sampled: PARTITION BY
SELECT AVG(price - before) AS rise, COUNT(*) AS n
FROM (SELECT price, LAG(price) OVER (PARTITION BY item ORDER BY id) AS before FROM sales) w WHERE before < price

-- sampled: __shared) AS "b"
WITH active AS (SELECT DISTINCT item, shop FROM sales WHERE price > 99.9)
SELECT a.shop, COUNT(*) AS n, COUNT(b.item) AS stayed, COUNT(DISTINCT b.item) AS again
FROM active a LEFT JOIN active b ON b.item = a.item AND b.shop = a.shop + 1 GROUP BY a.shop

-- sampled: __shared) AS "c"
WITH dear AS (SELECT item, shop, price FROM sales WHERE price > 99), spent AS (SELECT item, shop, SUM(price) AS total FROM dear GROUP BY 1, 2)
SELECT COUNT(*) AS n, SUM(c.total) AS total FROM spent a (thing, place, paid) JOIN spent b ON b.item = a.thing AND b.shop = a.place + 1
LEFT JOIN spent c ON c.item = b.item AND c.total > a.paid

-- sampled: k1 WHERE
WITH pairs AS (SELECT DISTINCT item, qty FROM sales WHERE id % 5 = 0)
SELECT COUNT(*) AS n, COUNT(DISTINCT a.item) AS items FROM pairs a JOIN pairs b ON b.qty = a.item

-- sampled: k1 WHERE
SELECT COUNT(DISTINCT id) AS n FROM sales s JOIN refunds r USING (id) WHERE r.price > s.price

-- sampled
SELECT COUNT(DISTINCT id) AS n, SUM(r.qty) AS back FROM sales s JOIN refunds r USING (id) WHERE r.price > s.price

-- sampled
SELECT COUNT(DISTINCT item) AS items, COUNT(DISTINCT id) AS ids, MAX(price) AS top FROM sales

-- sampled
SELECT shop, COUNT(DISTINCT sale) AS n FROM big_sales GROUP BY shop ORDER BY n DESC, shop LIMIT 7

-- unsupported: one stored column
SELECT COUNT(DISTINCT item % 5) AS n FROM sales

-- unsupported: one stored column
SELECT item, COUNT(DISTINCT item) AS n FROM sales GROUP BY item

-- unsupported
SELECT COUNT(*) AS n FROM (SELECT ROW_NUMBER() OVER (ORDER BY id) AS place, item FROM sales) w WHERE place % 2 = 0

-- unsupported
SELECT COUNT(DISTINCT s.item) AS n FROM shops p LEFT JOIN sales s ON s.shop = p.shop

-- unsupported: joined to itself
SELECT SUM(a.price) FROM sales a JOIN sales b ON a.id = b.id + 1

-- unsupported: DISTINCT
SELECT COUNT(*) FROM (SELECT DISTINCT item % 7, shop % 2 FROM sales) d

-- unsupported: MAX cannot be bounded
SELECT SUM(m) FROM (SELECT MAX(price) AS m FROM sales GROUP BY item % 7) g
