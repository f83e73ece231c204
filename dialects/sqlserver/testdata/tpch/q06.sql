SELECT SUM([l_extendedprice] * [l_discount]) AS [revenue]
FROM [sales].[dbo].[lineitem] WITH (NOLOCK)
WHERE l_shipdate >= '1994-01-01' AND l_shipdate < DATEADD(year, 1, CAST('1994-01-01' AS date))
  AND l_discount BETWEEN .06 - 0.01 AND .06 + 0.01
  AND l_quantity < 24;
