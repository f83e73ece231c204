// Package nights has only tests. They take reports that keep settled history through sequences of nights, on real
// engines, and compare every answer with the exact query's.
package nights
