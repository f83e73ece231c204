SELECT channel, AVG(amount) AS basket, AVG(quantity) AS items
FROM sales
GROUP BY channel
ORDER BY channel;
