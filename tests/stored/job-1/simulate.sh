if [ "$3" = "grade 5" ]; then echo "no such alloy" >&2; exit 1; fi
awk -v t="$1" -v n="$2" '/GAUGE/ { print "mass =", t * $2 + n / 2; print "stress =", 2000 / (t * n) }' door.inp
