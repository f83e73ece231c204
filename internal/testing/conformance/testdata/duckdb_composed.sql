-- sampled
SELECT b.name, n, m FROM (SELECT name, COUNT(*) AS n FROM names GROUP BY name) a JOIN (VALUES ('A', 1), ('a', 2), ('b', 3), ('B', 4)) b (name, m) ON a.name = b.name

-- sampled
SELECT size, SUM(COUNT(*)) OVER (ORDER BY size) AS n FROM (SELECT CAST(['small', 'large'][shop % 2 + 1] AS ENUM ('small', 'large')) AS size FROM sales) GROUP BY size ORDER BY size

-- sampled
SELECT shop, SUM(qty * shop) AS n FROM sales GROUP BY shop QUALIFY RANK() OVER (ORDER BY n DESC) <= 2 ORDER BY shop

-- sampled
WITH days AS (SELECT unnest(generate_series(0, 9)) AS day) SELECT day, n // 2 AS half FROM days LEFT JOIN by_shop ON shop = day ORDER BY ALL

-- sampled
SELECT [shop % 2, 7] AS pair, 'it''s \ "' || shop % 2 AS said, to_days(shop % 2) AS span, LAG(SUM(qty)) OVER (ORDER BY pair) AS before FROM sales GROUP BY 1, 2, 3

-- unsupported: IGNORE NULLS
SELECT shop, LAG(SUM(qty) IGNORE NULLS) OVER (ORDER BY shop) AS before FROM sales GROUP BY shop

-- unsupported: inner side of a ANTI JOIN
SELECT item FROM items ANTI JOIN by_shop ON item = shop

-- unsupported: binary
SELECT CAST(channel AS BLOB) AS b, SUM(COUNT(*)) OVER (ORDER BY b) AS n FROM sales GROUP BY 1

-- sampled
SELECT NULL AS nothing, shop * 0.1::DOUBLE AS f, shop * 0.1::FLOAT AS g, shop::HUGEINT // 2 AS h, shop > 2 AS b, TIMESTAMPTZ '2024-03-01 12:00:00.5+02' + to_hours(shop) AS moment, n
FROM (SELECT shop, NULL AS nothing, 1 / (shop - 1) AS odd, SUM(COUNT(*)) OVER (ORDER BY shop) AS n FROM sales GROUP BY shop) t WHERE nothing IS NULL ORDER BY odd

-- sampled
SELECT name, SUM(n) AS n, COUNT(*) AS parts FROM (SELECT name, AVG(qty) AS n FROM names WHERE name = 'a' GROUP BY name UNION ALL SELECT 'A', AVG(qty) FROM refunds) GROUP BY name

-- sampled: AS NOT MATERIALIZED
SELECT COUNT(DISTINCT a.id) AS n FROM coded a JOIN coded b ON b.id = a.id AND b.shop < 3 WHERE a.qty > 1 AND a.code IS NOT NULL

-- sampled
SELECT COUNT(DISTINCT a.id) AS n, SUM(a.code) AS codes FROM coded a JOIN coded b ON b.id = a.id AND b.shop < 3 WHERE a.qty > 1

-- sampled: __u0) AS MATERIALIZED
SELECT COUNT(DISTINCT b.item) AS items, SUM(b.n) AS n FROM item_shops a JOIN item_shops b ON b.item = a.item AND b.shop = a.shop + 1
