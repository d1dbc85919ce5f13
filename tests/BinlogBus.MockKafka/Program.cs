using BinlogBus.Testing;

// Prints the address of a mock broker, and serves until the process is ended.
using var kafka = MockKafka.Start();
Console.WriteLine(kafka.Bootstrap);
await Task.Delay(Timeout.Infinite);
