# NOT TESTED: this follows Open CAS's manual, but has never been run against Open CAS. Try it on spare disks first.
