-- sampled
SELECT "Odd one"."Sa""les"."select", SUM("Pr ice") AS "Total, €" FROM "Odd one"."Sa""les" WHERE day < CURRENT_DATE - INTERVAL '2 days' GROUP BY 1

-- sampled
SELECT extract(day FROM day) AS d, day::timestamp AT TIME ZONE 'UTC' AS at, ARRAY[1, 2] AS list, COUNT(*) FROM "Odd one"."Sa""les" GROUP BY day ORDER BY count DESC, d

-- sampled
SELECT SUM(price)::float4 AS revenue FROM sales WHERE channel SIMILAR TO '(w|s)%' AND channel NOT ILIKE E'%\\_!%' ESCAPE '!' AND qty = ANY (ARRAY[1, 2, 3])
  AND (shop, qty) < (5, 2) AND (shop, qty) IN (SELECT shop, 1 FROM shops) AND substring(channel FROM 1 FOR 1) IS DISTINCT FROM 'x'
  AND (ARRAY[qty])[1] BETWEEN SYMMETRIC 9 AND 0 AND trim(BOTH 'b' FROM channel) COLLATE "C" > '' AND (discount > 0.1) IS NOT FALSE
  AND CASE shop WHEN 1 THEN false ELSE true END AND greatest(qty, -1) > position('z' IN channel) AND make_interval(days => qty) > '0'

-- sampled
SELECT shop, SUM(price) AS revenue FROM parted GROUP BY shop

-- sampled
SELECT SUM(price) AS revenue FROM parted WHERE shop = 1 AND qty < 4

-- sampled
SELECT SUM(qty) AS units FROM parent

-- sampled
SELECT COUNT(*) AS n FROM dense

-- sampled
SELECT shop, AVG(price) AS mean FROM stored GROUP BY shop

-- sampled
SELECT n, COUNT(*) AS rows FROM keyed GROUP BY n

-- sampled
SELECT SUM(qty * g) AS units FROM sales, generate_series(1, shop) g

-- exact_cheaper: does not scan
SELECT SUM(qty) FROM keyed WHERE id < 20

-- exact_cheaper: does not scan
SELECT SUM(qty) FROM parted WHERE shop = 1 AND false

-- rate_too_high: too many groups
SELECT id, qty, COUNT(*) FROM keyed GROUP BY id

-- unsupported: ONLY
SELECT SUM(qty) FROM ONLY parent

-- unsupported: TOTAL cannot be bounded
SELECT total(qty) FROM sales

-- unsupported: only the built-in SUM
SELECT own.sum(qty) FROM sales

-- unsupported: foreign table
SELECT SUM(qty) FROM outside

-- unsupported: foreign storage
SELECT SUM(qty) FROM mixed

-- unsupported: one value for each row
SELECT SUM(g) FROM (SELECT generate_series(1, shop) AS g FROM sales) x

-- unsupported: ctid
SELECT SUM(qty) FROM sales WHERE ctid > '(5,0)'

-- unsupported: not a number
SELECT SUM(qty * INTERVAL '1 day') FROM sales

-- unsupported: WITH TIES
SELECT shop, COUNT(*) FROM sales GROUP BY shop ORDER BY 2 FETCH FIRST 2 ROWS WITH TIES

-- sampled: GROUP BY "i"."item", "i"."weight") AS
SELECT SUM(price) AS heavy FROM sales s WHERE (SELECT 2 * AVG(weight) + 1 FROM items i WHERE i.item = s.item AND s.shop = i.weight AND kind = 'tool') > qty

-- unsupported: deparser
SELECT SUM(qty) FROM sales WHERE shop IN (SELECT shop FROM shops WHERE (shop > 1 AND region = 'north') IS NOT NULL)

-- sampled
SELECT SUM(qty) AS units FROM sales WHERE (shop > 1 AND channel = 'web') IS NOT NULL AND qty > (-2) ^ 2

-- unsupported: no bounds are known
SELECT AVG(price)::numeric(5, -2) FROM sales

-- unsupported: not certain which column coalesce
SELECT qty AS "coalesce", SUM(price) FROM (SELECT qty, price, coalesce(shop, 0) FROM sales) x WHERE "coalesce" = 1 GROUP BY 1

-- unsupported: give that column an alias
SELECT SUM("coalesce") FROM (SELECT coalesce(shop, 0) FROM sales) x

-- rate_too_high: too many groups
SELECT SUM(s * qty) FROM (SELECT id, qty, SUM(n) AS s FROM keyed GROUP BY id) g

-- sampled
SELECT SUM(z) AS total FROM sales, coalesce(discount, 1) z

-- unsupported: read through DISTINCT
SELECT COUNT(*) AS n FROM (SELECT DISTINCT k FROM unwritable) d
