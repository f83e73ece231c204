SELECT AVG(items) AS größe FROM orders; -- per order
