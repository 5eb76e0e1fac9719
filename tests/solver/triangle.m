function mpc = triangle
% Three buses and equal lines: a cheap generator at bus 1, a dearer one at 2, and the dearest with the load at 3.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	3	3	150	0	0	0	1	1	0	230	1	1.1	0.9;
];
mpc.gen = [
	1	0	0	0	0	1	100	1	200	0;
	2	0	0	0	0	1	100	1	60	0;
	3	0	0	0	0	1	100	1	200	0;
];
mpc.branch = [
	1	2	0	0.1	0	50	0	0	0	0	1	-360	360;
	1	3	0	0.1	0	60	0	0	0	0	1	-360	360;
	2	3	0	0.1	0	55	0	0	0	0	1	-360	360;
];
mpc.gencost = [
	2	0	0	2	10	0;
	2	0	0	2	25	0;
	2	0	0	2	60	0;
];
