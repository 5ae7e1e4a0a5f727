<?php
// doctor.php ADDRESS:PORT...: prints the free disk space, and whether each port can be bound. It never listens.

$ports = [];
foreach (array_slice($argv, 1) as $socket) {
    // For an error from bind, PHP gives the text and no number.
    if (@stream_socket_server("tcp://$socket", $number, $message, STREAM_SERVER_BIND)) {
        $ports[] = 'free';
    } elseif (strpos($message, 'in use') !== false) {
        $ports[] = 'busy';
    } else {
        $ports[] = strpos($message, 'assign requested address') !== false ? 'no-address' : 'unknown';
    }
}
echo json_encode(['freeBytes' => disk_free_space('/'), 'totalBytes' => disk_total_space('/'), 'ports' => $ports]);
