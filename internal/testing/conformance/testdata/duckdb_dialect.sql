-- sampled
SELECT shop, channel, SUM(price) AS revenue, 1 AS one FROM sales GROUP BY ALL ORDER BY ALL

-- sampled
FROM sales SELECT qty * 2 AS d, SUM(price) AS p, p / COUNT() AS mean, SUM(qty) // 1000 AS k WHERE d > 4 GROUP BY d HAVING p > 10 ORDER BY -d

-- sampled
SELECT "Odd one"."Sa""les"."select", SUM("pr ICE") AS "Total, €" FROM "Odd one"."Sa""les" WHERE day < current_date - INTERVAL 2 DAY AND info.n > 1 GROUP BY 1

-- sampled
SELECT date_trunc('week', day) AS week, day::TIMESTAMP::TIME AS at, [1, 2] AS list, COUNT(*) AS n FROM "Odd one"."Sa""les" GROUP BY ALL

-- sampled
SELECT SUM(qty) AS units FROM "Odd one".near

-- sampled
SELECT SUM(qty) AS units FROM names GROUP BY name

-- sampled
SELECT SUM(price) AS revenue FROM sales SEMI JOIN items USING (item) ANTI JOIN (SELECT 3 AS shop) x USING (shop), range(2) r (i) WHERE i = qty % 2

-- sampled
SELECT SUM(s) AS s FROM (SELECT shop, SUM(qty) AS s FROM sales GROUP BY ALL)

-- unsupported: inner side of a ANTI JOIN
SELECT SUM(weight) FROM items ANTI JOIN sales USING (item)

-- unsupported: rowid
SELECT SUM(qty) FROM shadowed

-- unsupported: rowid
SELECT SUM(qty) FROM sales WHERE rowid % 2 = 0

-- unsupported: the rows of sales
SELECT total(qty) FROM sales

-- unsupported: USING SAMPLE
SELECT SUM(qty) FROM sales USING SAMPLE 10%

-- unsupported: QUALIFY
SELECT SUM(qty) FROM (SELECT * FROM sales QUALIFY row_number() OVER () < 5)

-- unsupported: ASOF JOIN
SELECT SUM(weight) FROM sales s ASOF JOIN items i ON s.item >= i.item

-- sampled
SELECT place, SUM(price) AS revenue, count_if(qty > 3) AS n FROM (SELECT * EXCLUDE (id) REPLACE (price * 2 AS price) RENAME (shop AS place) FROM sales) GROUP BY 1

-- unsupported: a * whose columns
SELECT SUM(price) FROM (SELECT COLUMNS('pr.*') AS price, COLUMNS('q.*') FROM sales)

-- unsupported: rowid
SELECT shop AS rowid, SUM(qty) FROM sales WHERE rowid < 5000 GROUP BY 1

-- unsupported: not certain which column shop_1
SELECT qty AS shop_1, SUM(price) FROM (SELECT s.shop, p.shop, qty, price FROM sales s, shops p) WHERE shop_1 = 1 GROUP BY 1

-- unsupported: a subquery uses the alias
SELECT qty * 2 AS d, SUM(price) FROM sales WHERE EXISTS (SELECT 1 FROM items WHERE weight = d) GROUP BY d

-- unsupported: an ordinal with a collation
SELECT channel, SUM(qty) FROM sales GROUP BY 1 ORDER BY 1 COLLATE NOCASE

-- rate_too_high: (shop 0)
SELECT shop, SUM(qty) * (shop / shop) FROM sales GROUP BY 1

-- unsupported: names both a column and an alias
SELECT -shop AS shop, SUM(qty) FROM sales GROUP BY sales.shop HAVING shop < 3

-- unsupported: not a stored table
SELECT SUM(i) FROM range(100000) r (i)

-- unsupported: PIVOT
SELECT SUM(web) FROM (PIVOT sales ON channel IN ('web') USING SUM(qty) GROUP BY shop)

-- exact_cheaper: does not scan
SELECT COUNT(*) FROM sales

-- unsupported: cannot be written as literals
SELECT COUNT(*) AS n FROM (SELECT row_number() OVER (PARTITION BY k) AS place FROM unwritable) d WHERE place > 1
