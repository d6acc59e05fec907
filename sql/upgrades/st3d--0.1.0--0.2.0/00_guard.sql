\echo Use "ALTER EXTENSION st3d UPDATE" to load this file. \quit

