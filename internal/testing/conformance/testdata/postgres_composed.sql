-- sampled
WITH days AS (SELECT generate_series(DATE '2024-01-01', DATE '2024-01-12', INTERVAL '1 day') AS day)
SELECT days.day, COALESCE(n, 0) AS n FROM days LEFT JOIN (SELECT day, COUNT(*) AS n FROM "Odd one"."Sa""les" GROUP BY 1) s USING (day) ORDER BY 1

-- sampled
SELECT b.n, rows FROM (SELECT n, COUNT(*) AS rows FROM keyed GROUP BY n) a JOIN (VALUES (1), (2.000)) b (n) ON a.n = b.n

-- sampled
SELECT b.channel, n FROM (SELECT channel::char(9) AS channel, COUNT(*) AS n FROM sales GROUP BY 1) a JOIN (VALUES ('web '::char(5))) b (channel) ON a.channel = b.channel

-- sampled
SELECT k, SUM(n) OVER (ORDER BY k) AS running FROM (SELECT (CASE WHEN shop < 3 THEN 'a' ELSE 'B' END) COLLATE "und-x-icu" AS k, COUNT(*) AS n FROM sales GROUP BY 1) t ORDER BY k

-- sampled
SELECT k, SUM(n) OVER (ORDER BY k) AS running FROM (SELECT (CASE WHEN shop < 3 THEN 'a' ELSE 'B' END) COLLATE "C" AS k, COUNT(*) AS n FROM sales GROUP BY 1) t ORDER BY k

-- sampled
SELECT k.id, k.qty, SUM(price) AS revenue FROM sales JOIN keyed k ON k.id = shop GROUP BY k.id ORDER BY k.n, k.id

-- sampled
SELECT k.id % 2 AS odd, SUM(price) AS price FROM sales JOIN keyed k ON k.id = shop GROUP BY k.id % 2 ORDER BY price

-- unsupported: a type that cannot be grouped
SELECT d.id, d.body, SUM(price) FROM sales JOIN documents d ON d.id = shop GROUP BY d.id

-- sampled
SELECT (CASE WHEN shop < 2 THEN 'small' ELSE 'large' END)::size AS k, (shop < 2)::int * INTERVAL '-25 hours' AS span, (shop < 2)::int::money AS fee,
  SUM(COUNT(*)) OVER (ORDER BY (CASE WHEN shop < 2 THEN 'small' ELSE 'large' END)::size) AS n FROM sales GROUP BY 1, 2, 3 ORDER BY 1

-- sampled: AS NOT MATERIALIZED
SELECT COUNT(DISTINCT a.id) AS n FROM coded a JOIN coded b ON b.id = a.id AND b.shop < 3 WHERE a.qty > 1 AND a.code IS NOT NULL

-- sampled
SELECT COUNT(DISTINCT a.id) AS n, SUM(a.code) AS codes FROM coded a JOIN coded b ON b.id = a.id AND b.shop < 3 WHERE a.qty > 1

-- sampled: __u0) AS MATERIALIZED
SELECT COUNT(DISTINCT b.item) AS items, SUM(b.n) AS n FROM item_shops a JOIN item_shops b ON b.item = a.item AND b.shop = a.shop + 1
